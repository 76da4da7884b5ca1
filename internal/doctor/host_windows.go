package doctor

import (
	"strings"

	"golang.org/x/sys/windows"
)

func volumeOf(dir string) (v volume, err error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return v, err
	}
	var mount, kind [windows.MAX_PATH + 1]uint16
	if err := windows.GetVolumePathName(name, &mount[0], uint32(len(mount))); err != nil {
		return v, err
	}
	if err := windows.GetVolumeInformation(&mount[0], nil, 0, nil, nil, nil, &kind[0], uint32(len(kind))); err != nil {
		return v, err
	}
	v.kind = strings.ToLower(windows.UTF16ToString(kind[:]))
	err = windows.GetDiskFreeSpaceEx(name, &v.free, nil, nil)
	return v, err
}
