package rootfs

import (
	"errors"
	"io/fs"
	"os"
)

// Exchange swaps two existing files in one step, so that the file that is being
// replaced can still be examined. It fails with errors.ErrUnsupported where the
// OS or the file system cannot.
func (f *FS) Exchange(a, b string) error {
	err := f.renameWith(a, b, renameExchange)
	if isUnsupported(err) {
		return errors.ErrUnsupported
	}
	return err
}

// RenameNew is Rename, but fails with fs.ErrExist if to is taken.
func (f *FS) RenameNew(from, to string) error {
	if err := f.renameWith(from, to, renameNoReplace); !isUnsupported(err) {
		return err
	}
	if _, err := f.Lstat(to); err == nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrExist}
	}
	return f.Rename(from, to)
}
