//go:build !linux

package rootfs

import (
	"errors"
	"io/fs"
	"os"
)

func readBeneath(*os.File, string) (Listed, error) { return nil, errors.ErrUnsupported }

func openBeneath(*os.File, string, bool) (*os.File, error) { return nil, errors.ErrUnsupported }

func lstatBeneath(*os.File, string) (fs.FileInfo, error) { return nil, errors.ErrUnsupported }
