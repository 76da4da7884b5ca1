package rootfs

import (
	"errors"
	"io/fs"
	"os"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"
)

func openBeneath(top *os.File, name string) (afero.File, error) {
	var fd int
	err := withFd(top, func(dir int) (err error) {
		fd, err = unix.Openat2(dir, name, &unix.OpenHow{
			Flags: unix.O_RDONLY | unix.O_NONBLOCK | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
		})
		return err
	})
	switch {
	case err == nil:
		return os.NewFile(uintptr(fd), name), nil
	case IsMissing(err), errors.Is(err, unix.ELOOP):
		return nil, &fs.PathError{Op: "open", Path: name, Err: unix.ENOENT}
	}
	return nil, errors.ErrUnsupported // an old kernel, a sandbox, or a fault that the usual way will name
}
