package doctor

import (
	"errors"
	"syscall"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

const (
	// lowSpace is room for the largest file a few times over: a write needs its temporary file and two versions.
	lowSpace = 4 * workspace.MaxFileSize
	noSpace  = 1 << 20
)

func (e *exam) checkFolder(folder *rootfs.FS) []Check {
	disk, _ := e.host.volume(e.Root) // checkSpace explains a failure
	samples := sample(folder)
	return []Check{
		e.checkFileSystem(disk), e.checkSyncService(), e.checkFolderAccess(), e.checkSpace("folder_space", e.Root, "Free some space on that disk."),
		checkCase(folder, samples), e.checkExchange(disk), e.checkLeases(folder, samples), checkTimestamps(samples, rootfs.BirthTime(e.Root) != 0),
	}
}

func (e *exam) checkFileSystem(disk volume) Check {
	const name = Name("file_system")
	if remote := e.host.remoteKind(e.Root); remote != "" {
		return name.Warning("remote_file_system", "Run Tandem on the machine that has the disk, or keep a local copy in step with `tandem sync`.",
			"the folder is on %s, where changes made elsewhere raise no events, so the daemon polls", remote)
	}
	if disk.kind == "" {
		return name.OK("local")
	}
	return name.OK("%s, local", disk.kind)
}

func (e *exam) checkSyncService() Check {
	const name = Name("sync_service")
	if pathrule.UnderSyncService(e.Root) {
		return name.Info("sync_service", "Look at `tandem conflicts` now and then: the service's conflict copies are listed there.",
			"a sync service keeps the folder in step, so other machines' changes come as plain writes")
	}
	return name.OK("none found")
}

// checkFolderAccess only warns, because a read-only folder can be served.
func (e *exam) checkFolderAccess() Check {
	const name = Name("folder_access")
	err := checkAccess(e.Root)
	if err == nil {
		return name.OK("writable")
	}
	fix := "Check its owner and permissions, unless it is only to be read."
	if errors.Is(err, syscall.EROFS) {
		fix = "Mount its disk for writing, unless it is only to be read."
	}
	return name.Warning("read_only", fix, "the folder can be read, but not written: %s", reason(err))
}

func (e *exam) checkSpace(name Name, dir, fix string) Check {
	switch disk, err := e.host.volume(dir); {
	case err != nil:
		return name.Info("space_unknown", "See to it yourself that the disk has room.", "the disk of %s does not say how full it is: %s", dir, reason(err))
	case errors.Is(checkAccess(dir), syscall.EROFS):
		return name.OK("does not matter on a read-only disk")
	case disk.outOfInodes:
		return name.Error("disk_full", "Remove files that you do not need from that disk; `df -i` counts them.", "the disk of %s has run out of inodes", dir)
	case disk.free < noSpace:
		return name.Error("disk_full", fix, "the disk of %s is full, with %s free", dir, spellSize(disk.free))
	case disk.free < lowSpace:
		return name.Warning("low_space", fix, "the disk of %s has only %s free", dir, spellSize(disk.free))
	default:
		return name.OK("%s free", spellSize(disk.free))
	}
}
