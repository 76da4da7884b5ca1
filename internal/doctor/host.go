package doctor

import (
	"github.com/tandem/tandem/internal/rootfs"
)

// host is what the OS says about itself. Tests put in limits and disks that their machine does not have.
type host struct {
	allowances func() []allowance
	volume     func(dir string) (volume, error)
	remoteKind func(dir string) string
}

func thisHost() host {
	return host{allowances: allowances, volume: volumeOf, remoteKind: rootfs.RemoteKind}
}

// volume is a mounted file system.
type volume struct {
	kind string
	// free is what this user may fill.
	free uint64
	// outOfInodes is set if it has no room for more files, however small.
	outOfInodes bool
}
