package rootfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// os.Root takes two system calls for each directory on a path. Linux can confine one that has
// no symlink in a single call. These fail with errors.ErrUnsupported where os.Root must decide.

var errSymlink = errors.Join(errors.ErrUnsupported, unix.ELOOP)

func descriptorBeneath(top *os.File, name string, flags uint64) (fd int, err error) {
	err = withFd(top, func(dir int) (err error) {
		fd, err = unix.Openat2(dir, name, &unix.OpenHow{Flags: flags | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS})
		return err
	})
	switch {
	case err == nil:
		return fd, nil
	case IsMissing(err):
		return 0, &fs.PathError{Op: "open", Path: name, Err: err}
	case errors.Is(err, unix.ELOOP):
		return 0, errSymlink
	}
	return 0, errors.ErrUnsupported // an old kernel, a sandbox, or a fault that the usual way will name
}

func openBeneath(top *os.File, name string, isDir bool) (*os.File, error) {
	flags := uint64(unix.O_NONBLOCK)
	if isDir {
		flags = unix.O_DIRECTORY
	}
	fd, err := descriptorBeneath(top, name, flags)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

func lstatBeneath(top *os.File, name string) (fs.FileInfo, error) {
	fd, err := descriptorBeneath(top, name, unix.O_PATH|unix.O_NOFOLLOW)
	if err != nil {
		return nil, err
	}
	file := bareFile{fd, name}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Mode()&fs.ModeIrregular == 0 {
		return info, nil
	}
	return nil, errors.ErrUnsupported
}

func readBeneath(top *os.File, name string) (Listed, error) {
	fd, err := descriptorBeneath(top, name, unix.O_NONBLOCK)
	if errors.Is(err, unix.ELOOP) {
		err = &fs.PathError{Op: "open", Path: name, Err: unix.ENOENT}
	}
	if err != nil {
		return nil, err
	}
	return bareFile{fd, name}, nil
}

// bareFile spares a small file the setting up of an os.File, which takes as long as reading it.
type bareFile struct {
	fd   int
	name string
}

func (f bareFile) Close() error { return syscall.Close(f.fd) }

func (f bareFile) ReadAt(p []byte, at int64) (done int, _ error) {
	for done < len(p) {
		switch n, err := syscall.Pread(f.fd, p[done:], at+int64(done)); {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return done, &fs.PathError{Op: "read", Path: f.name, Err: err}
		case n == 0:
			return done, io.EOF
		default:
			done += n
		}
	}
	return done, nil
}

func (f bareFile) Stat() (fs.FileInfo, error) {
	for info := (&bareInfo{name: f.name}); ; {
		if err := syscall.Fstat(f.fd, &info.stat); err == nil {
			return info, nil
		} else if !errors.Is(err, syscall.EINTR) {
			return nil, &fs.PathError{Op: "stat", Path: f.name, Err: err}
		}
	}
}

// bareInfo calls all but files and directories irregular, and is unknown to os.SameFile.
type bareInfo struct {
	name string
	stat syscall.Stat_t
}

func (i *bareInfo) Name() string       { return path.Base(i.name) }
func (i *bareInfo) Size() int64        { return i.stat.Size }
func (i *bareInfo) ModTime() time.Time { return time.Unix(i.stat.Mtim.Unix()) }
func (i *bareInfo) IsDir() bool        { return i.Mode().IsDir() }
func (i *bareInfo) Sys() any           { return &i.stat }

func (i *bareInfo) Mode() fs.FileMode {
	mode := fs.FileMode(i.stat.Mode).Perm()
	for _, special := range [...]struct {
		bit  uint32
		mode fs.FileMode
	}{{syscall.S_ISUID, fs.ModeSetuid}, {syscall.S_ISGID, fs.ModeSetgid}, {syscall.S_ISVTX, fs.ModeSticky}} {
		if i.stat.Mode&special.bit != 0 {
			mode |= special.mode
		}
	}
	switch i.stat.Mode & syscall.S_IFMT {
	case syscall.S_IFREG:
		return mode
	case syscall.S_IFDIR:
		return mode | fs.ModeDir
	}
	return mode | fs.ModeIrregular
}
