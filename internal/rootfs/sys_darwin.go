package rootfs

import (
	"io/fs"
	"syscall"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"
)

const (
	renameExchange  = unix.RENAME_SWAP
	renameNoReplace = unix.RENAME_EXCL
)

func renameAt(fromDir int, from string, toDir int, to string, flag uint32) error {
	return unix.RenameatxNp(fromDir, from, toDir, to, flag)
}

func writersOf(afero.File) Writers { return WritersUnknown }

// RemoteKind names the file system of dir, an OS path, if others can change it
// without this kernel hearing of it. Otherwise it returns "".
func RemoteKind(dir string) string {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Flags&unix.MNT_LOCAL != 0 {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}

// DetailsOf extracts the platform's part of info.
func DetailsOf(info fs.FileInfo) Details {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return Details{ChangeTime: info.ModTime().UnixNano()}
	}
	return Details{Device: uint64(stat.Dev), Inode: stat.Ino, ChangeTime: stat.Ctimespec.Nano()}
}

// BirthTime returns when the OS path name was created, in Unix nanoseconds, or 0 if unknown.
func BirthTime(name string) int64 {
	var stat unix.Stat_t
	if unix.Stat(name, &stat) != nil {
		return 0
	}
	return stat.Btim.Nano()
}
