//go:build linux || darwin

package doctor

import "golang.org/x/sys/unix"

// fewInodes is about what one write takes, with its temporary files.
const fewInodes = 16

func volumeOf(dir string) (volume, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return volume{}, err
	}
	// A file system that makes inodes as it needs them reports none at all.
	return volume{kind: kindOf(&stat), free: stat.Bavail * uint64(stat.Bsize), outOfInodes: stat.Files > 0 && stat.Ffree < fewInodes}, nil
}

// checkAccess asks whether this process may write to name, and writes nothing.
func checkAccess(name string) error { return unix.Access(name, unix.W_OK) }
