package doctor

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/state/layout"
)

const (
	stateLocation = Name("state_location")
	moveState     = "Stop the daemon, move that directory to a local disk outside the folder, and set TANDEM_STATE_DIR to its new parent."
	freeState     = "Free some space on that disk. `tandem history prune` drops old versions."
)

func (e *exam) checkState(ctx context.Context) []Check {
	if e.noStateDir != nil {
		return []Check{stateLocation.Error("no_state_dir", "Set HOME, or set TANDEM_STATE_DIR to a directory outside the folder.", "there is nowhere to keep history: cannot %v", e.noStateDir)}
	}
	checks := []Check{e.checkStateLocation(), e.checkStateAccess(), e.checkSpace("state_space", rootfs.Nearest(e.StateDir), freeState)}
	if !errors.Is(e.manifestErr, fs.ErrPermission) && (e.site.NoWorkspace == nil || e.manifestErr == nil) {
		checks = append(checks, e.checkStateFormat())
	}
	if e.manifestErr == nil || e.hasLostManifest() {
		e.kept = damage.List(e.StateDir)
		checks = slices.Concat(checks, []Check{e.checkStateSize(ctx)}, e.checkEntries(), []Check{e.checkJournal(), e.checkHistory()})
		if e.verify {
			checks = append(checks, e.verifyHistory(ctx)...)
		}
	}
	return checks
}

func (e *exam) hasLostManifest() bool {
	_, err := os.Stat(filepath.Join(e.StateDir, layout.JournalFile))
	return err == nil && (rootfs.IsMissing(e.manifestErr) || errors.Is(e.manifestErr, state.ErrDamaged))
}

func (e *exam) checkStateLocation() Check {
	const name = stateLocation
	existing := rootfs.Nearest(e.StateDir)
	disk, _ := e.host.volume(existing)
	_, inside := e.inFolder(e.StateDir)
	switch remote := e.host.remoteKind(existing); {
	case e.stateBase() == e.Root:
		return name.Error("state_in_folder", "Set TANDEM_STATE_DIR to a directory outside the folder.", "the state directory is the folder itself")
	case inside && e.site.NoWorkspace == nil:
		return name.Warning("state_in_folder", moveState, "%s is inside the folder, so whatever deletes or shares the folder takes its history and token along", e.StateDir)
	case pathrule.UnderSyncService(e.StateDir):
		return name.Warning("state_synced", moveState, "%s is under a sync service, which uploads the history and token, and can corrupt them", e.StateDir)
	case remote != "":
		return name.Warning("state_remote", moveState, "%s is on %s, where its lock and flushes may not hold", e.StateDir, remote)
	case disk.kind == "tmpfs" || disk.kind == "ramfs":
		return name.Warning("state_in_memory", moveState, "%s is on %s, so history is lost when the machine restarts", e.StateDir, disk.kind)
	}
	return name.OK("%s", e.StateDir)
}

func (e *exam) checkStateAccess() Check {
	const name = Name("state_access")
	const fix = "Check its owner and permissions, or set TANDEM_STATE_DIR to a directory outside the folder that you can write to."
	existing := rootfs.Nearest(e.StateDir)
	info, err := os.Stat(existing)
	if err == nil && !info.IsDir() {
		return name.Error("state_unwritable", "Move that file away, or set TANDEM_STATE_DIR to a directory outside the folder.", "%s is a file, where the state needs a directory", existing)
	}
	if err == nil {
		err = checkAccess(existing)
	}
	switch {
	case err != nil:
		return name.Error("state_unwritable", fix, "%s cannot be written: %s", existing, reason(err))
	case errors.Is(e.manifestErr, fs.ErrPermission):
		return name.Error("state_unwritable", fix, "the state cannot be read: %v", e.manifestErr)
	case existing != e.StateDir:
		return name.OK("can be made")
	}
	if err := state.CheckLockFile(e.StateDir); err != nil {
		return name.Error("state_unwritable", fix, "the workspace cannot be locked: %v", err)
	}
	if perm := info.Mode().Perm(); perm&0o077 != 0 && runtime.GOOS != "windows" {
		return name.Warning("state_exposed", "Run `chmod 700 "+quote(e.StateDir)+"`.", "it has mode %04o, which lets other users into a directory with every version of every file", perm)
	}
	return name.OK("writable, and private")
}

func (e *exam) checkStateFormat() Check {
	const name = Name("state_format")
	const remake = "Check the disk. The next start makes that file again, and history is kept."
	switch err := e.manifestErr; {
	case err == nil:
		return name.OK("%d", e.manifest.Format)
	case errors.Is(err, state.ErrNewer):
		return name.Error("newer_state", "Upgrade Tandem. The state was left untouched.", "%v", err)
	case !rootfs.IsMissing(err):
		return name.Error("damaged_state", remake, "%v", err)
	case e.watching != nil:
		return name.Error("damaged_state", "Put it back if you can, and restart the daemon.", "%s has been removed under the running daemon", e.StateDir)
	case e.hasLostManifest():
		return name.Error("damaged_state", remake, "state.json is missing from %s", e.StateDir)
	}
	return name.OK("none yet; the first command makes format %d", state.Format)
}

func (e *exam) checkStateSize(ctx context.Context) Check {
	ctx, cancel := context.WithTimeout(ctx, walkBudget)
	defer cancel()
	var size uint64
	cut := filepath.WalkDir(e.StateDir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil { // else a repack has just taken it
				size += uint64(info.Size())
			}
		}
		return ctx.Err()
	})
	return Name("state_size").OK("%s%s", atLeast(cut != nil), spellSize(size))
}
