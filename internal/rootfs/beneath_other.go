//go:build !linux

package rootfs

import (
	"errors"
	"os"

	"github.com/spf13/afero"
)

func openBeneath(*os.File, string) (afero.File, error) { return nil, errors.ErrUnsupported }
