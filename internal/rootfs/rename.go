package rootfs

import (
	"errors"
	"io/fs"
	"os"
)

func (d direct) Exchange(a, b string) error {
	err := d.renameWith(a, b, renameExchange)
	if isUnsupported(err) {
		return errors.ErrUnsupported
	}
	return err
}

func (d direct) RenameNew(from, to string) error {
	if err := d.renameWith(from, to, renameNoReplace); !isUnsupported(err) {
		return err
	}
	if _, err := d.Lstat(to); err == nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrExist}
	}
	return d.Rename(from, to)
}
