//go:build !linux && !darwin

package doctor

import (
	"io/fs"
	"os"
)

func allowances() []allowance { return nil }

// checkAccess goes by the read-only mark, which on Windows means nothing for a directory.
func checkAccess(name string) error {
	info, err := os.Stat(name)
	if err == nil && !info.IsDir() && info.Mode()&0o200 == 0 {
		return fs.ErrPermission
	}
	return err
}
