package state

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/internal/state/layout"
)

// Inspect reads the manifest in the state directory dir, without its lock. It fails
// with fs.ErrNotExist if the folder has never been opened, and with ErrNewer.
func Inspect(dir string) (Manifest, error) { return readManifest(dir) }

// CheckLockFile returns why this process could not open the lock in dir, if there is one. It takes no lock.
func CheckLockFile(dir string) error {
	file, err := os.Open(filepath.Join(dir, layout.LockFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}
