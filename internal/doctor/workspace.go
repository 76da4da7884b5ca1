package doctor

import (
	"os"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
)

func (e *exam) checkWorkspace() Check {
	const name = Name("workspace")
	if e.site.NoWorkspace != nil {
		return name.Because(Error, "no_workspace", e.site.NoWorkspace)
	}
	bringBack := "Mount it or move it back. If it was deleted, its history is safe: `tandem -C " + quote(e.Root) + " restore .` brings it back."
	folder, err := rootfs.Open(e.Root)
	if err == nil {
		defer folder.Close()
	}
	switch {
	case e.watching != nil && e.watching.Paused:
		return name.Error("paused", bringBack, "%s is gone, so the daemon is paused", e.Root)
	case rootfs.IsMissing(err):
		return name.Error("no_folder", bringBack, "%s is gone", e.Root)
	case err != nil:
		return name.Error("unreadable", "Check its permissions.", "%s cannot be opened: %s", e.Root, reason(err))
	case e.manifestErr == nil && e.manifest.Device != state.Identify(e.Root).Device && rootfs.IsEmptyDir(e.Root):
		return name.Error("no_folder", "Mount its disk. If it is meant to be empty, run `tandem init` in it.", "%s is empty, and on another disk than before", e.Root)
	}
	return name.OK("%s", e.Root)
}

// openFolder returns nil if it cannot, which checkWorkspace explains.
func (e *exam) openFolder() *rootfs.FS {
	folder, _ := rootfs.Open(e.Root)
	return folder
}

func (e *exam) checkDaemon() []Check {
	const name = Name("daemon")
	switch {
	case e.site.NoWorkspace != nil:
		return nil
	case e.site.NoAnswer != nil:
		return []Check{name.Because(Error, "daemon_unreachable", e.site.NoAnswer)}
	case e.site.InUse:
		return []Check{name.Info("in_use", "Other commands wait for it, for up to a minute. If it lasts, look for a tandem that is suspended.",
			"none answers, but another process has the workspace open: a command, or a daemon that is starting or stopping")}
	case e.watching == nil:
		return []Check{name.OK("not running; commands work without one")}
	}
	if daemon, ok := layout.Announced(e.StateDir); ok {
		return []Check{name.OK("process %d, at %s", os.Getpid(), daemon.Page())}
	}
	return []Check{name.Error("daemon_unreachable", "Restart it.", "process %d is running, but its address is gone from %s, so commands cannot find it", os.Getpid(), e.StateDir)}
}
