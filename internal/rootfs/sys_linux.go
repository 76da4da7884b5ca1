package rootfs

import (
	"errors"
	"io/fs"
	"syscall"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"
)

const (
	renameExchange  = unix.RENAME_EXCHANGE
	renameNoReplace = unix.RENAME_NOREPLACE
)

func renameAt(fromDir int, from string, toDir int, to string, flag uint32) error {
	return unix.Renameat2(fromDir, from, toDir, to, uint(flag))
}

// writersOf asks for a read lease, which the kernel refuses while anyone has
// the file open for writing. The lease stalls other openers, so it goes at once.
func writersOf(file afero.File) Writers {
	writers := WritersUnknown
	_ = withFd(file, func(fd int) error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_RDLCK)
		switch {
		case err == nil:
			writers = NoWriter
			_, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_UNLCK)
		case errors.Is(err, unix.EAGAIN):
			// NFS and SMB also answer EAGAIN when they hold no delegation.
			var stat unix.Statfs_t
			if unix.Fstatfs(fd, &stat) == nil && remoteKind(&stat) == "" {
				writers = HasWriter
			}
		}
		return err
	})
	return writers
}

// RemoteKind names the file system of dir, an OS path, if others can change it
// without this kernel hearing of it. Otherwise it returns "".
func RemoteKind(dir string) string {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return ""
	}
	return remoteKind(&stat)
}

func remoteKind(stat *unix.Statfs_t) string {
	const vboxsfMagic = 0x786f4256
	switch uint32(stat.Type) {
	case unix.NFS_SUPER_MAGIC:
		return "NFS"
	case unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC:
		return "SMB"
	case unix.FUSE_SUPER_MAGIC:
		return "FUSE"
	case unix.V9FS_MAGIC, vboxsfMagic:
		return "a virtual machine's shared folder"
	case unix.CEPH_SUPER_MAGIC, unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC, unix.CODA_SUPER_MAGIC:
		return "a network file system"
	}
	return ""
}

// DetailsOf extracts the platform's part of info.
func DetailsOf(info fs.FileInfo) Details {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return Details{ChangeTime: info.ModTime().UnixNano()}
	}
	return Details{Device: uint64(stat.Dev), Inode: stat.Ino, ChangeTime: stat.Ctim.Nano()} //nolint:unconvert // Dev is narrower on MIPS
}

// BirthTime returns when the OS path name was created, in Unix nanoseconds, or 0 if unknown.
func BirthTime(name string) int64 {
	var stat unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, name, 0, unix.STATX_BTIME, &stat) != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return stat.Btime.Sec*1e9 + int64(stat.Btime.Nsec)
}
