//go:build linux || darwin

package rootfs

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"syscall"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"
)

// withFd runs use on the descriptor of file, if it has one.
func withFd(file afero.File, use func(fd int) error) error {
	osFile, ok := file.(syscall.Conn)
	if !ok {
		return errors.ErrUnsupported
	}
	conn, err := osFile.SyscallConn()
	if err != nil {
		return err
	}
	var useErr error
	if err := conn.Control(func(fd uintptr) { useErr = use(int(fd)) }); err != nil {
		return err
	}
	return useErr
}

// withDirFd opens dir through the root, which keeps a raw system call confined.
func (d direct) withDirFd(dir string, use func(fd int) error) error {
	file, err := d.OpenFile(dir, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return withFd(file, use)
}

func (d direct) renameWith(from, to string, flag uint32) error {
	err := d.withDirFd(path.Dir(from), func(fromDir int) error {
		if path.Dir(from) == path.Dir(to) {
			return renameAt(fromDir, path.Base(from), fromDir, path.Base(to), flag)
		}
		return d.withDirFd(path.Dir(to), func(toDir int) error {
			return renameAt(fromDir, path.Base(from), toDir, path.Base(to), flag)
		})
	})
	if err != nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
	return nil
}

// Writable reports whether this process may write to name in place. A rename
// would replace the file regardless.
func (f *FS) Writable(name string) bool {
	return !errors.Is(unix.Access(filepath.Join(f.dir, name), unix.W_OK), unix.EACCES)
}

// copyAttributes does what it is allowed to: only root may give a file away,
// and some attributes belong to the kernel.
func copyAttributes(from, to afero.File, info fs.FileInfo) {
	_ = withFd(from, func(source int) error {
		return withFd(to, func(target int) error {
			if stat, ok := info.Sys().(*syscall.Stat_t); ok {
				if unix.Fchown(target, int(stat.Uid), int(stat.Gid)) != nil {
					_ = unix.Fchown(target, -1, int(stat.Gid))
				}
			}
			names := sized(func(buf []byte) (int, error) { return unix.Flistxattr(source, buf) })
			for name := range bytes.FieldsFuncSeq(names, func(r rune) bool { return r == 0 }) {
				value := sized(func(buf []byte) (int, error) { return unix.Fgetxattr(source, string(name), buf) })
				_ = unix.Fsetxattr(target, string(name), value, 0)
			}
			return nil
		})
	})
}

// sized calls get once for the size and once for the bytes.
func sized(get func([]byte) (int, error)) []byte {
	size, err := get(nil)
	if err != nil || size == 0 {
		return nil
	}
	buf := make([]byte, size)
	if size, err = get(buf); err != nil {
		return nil
	}
	return buf[:size]
}
