//go:build !linux && !darwin

package rootfs

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/spf13/afero"
)

const (
	renameExchange = iota
	renameNoReplace
)

func (direct) renameWith(string, string, uint32) error { return errors.ErrUnsupported }

func writersOf(afero.File) Writers { return WritersUnknown }

func copyAttributes(afero.File, afero.File, fs.FileInfo) {}

// Writable reports whether name lacks the read-only mark.
func (f *FS) Writable(name string) bool {
	info, err := f.Lstat(name)
	return err != nil || info.Mode()&0o200 != 0
}

// RemoteKind names the file system of dir, an OS path, if others can change it
// without this kernel hearing of it. Otherwise it returns "".
func RemoteKind(dir string) string {
	if strings.HasPrefix(dir, `\\`) {
		return "a network share"
	}
	return ""
}

// DetailsOf extracts the platform's part of info. There are no inodes here.
func DetailsOf(info fs.FileInfo) Details { return Details{ChangeTime: info.ModTime().UnixNano()} }

// BirthTime returns 0, for unknown.
func BirthTime(string) int64 { return 0 }
