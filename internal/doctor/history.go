package doctor

import (
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
)

func (e *exam) checkJournal() Check {
	const name = Name("journal")
	switch c, err := history.Verify(e.StateDir); {
	case rootfs.IsMissing(err):
		return name.Warning("no_journal", "If you have a copy of the state directory, put it back before the next command. Otherwise history starts afresh.", "it is missing; the folder's files are not affected")
	case err != nil:
		return name.Error("unreadable_journal", "Check its permissions, and the disk.", "it cannot be read: %v", err)
	case c.Damaged > 0:
		return name.Warning("damaged_journal", "Check the disk. The next start sets a copy aside, and goes on with the intact records.",
			"%s damaged, and %d intact; the folder's files are not affected", count(c.Damaged, "record is", "records are"), c.Intact)
	case len(c.SetAside) > 0:
		return name.Warning("damaged_journal", "Check the disk. Then delete that copy, which ends this warning.",
			"it was once damaged, and some of its records are lost; the damaged one is kept as %s", c.SetAside[len(c.SetAside)-1])
	default:
		return name.OK("%s, intact", count(c.Intact, "record", "records"))
	}
}

func (e *exam) checkHistory() Check {
	const name = Name("history")
	const kind, fix = "history_unwritable", "Free space in the state directory, or check its owner and permissions. Until then, writes through Tandem fail."
	if e.watching != nil && e.watching.Err != nil {
		return name.Error(kind, fix, "the daemon cannot record changes: %s", reason(e.watching.Err))
	}
	for _, written := range history.WrittenPaths(e.StateDir) {
		if err := checkAccess(written); err != nil && !rootfs.IsMissing(err) {
			return name.Error(kind, fix, "%s cannot be written: %s", written, reason(err))
		}
	}
	// Only a real write meets a quota, or a disk that is failing.
	if e.mayWriteIn(e.StateDir) {
		if err := withScratch(e.StateDir, func(scratch *rootfs.FS) error { return rootfs.WriteNew(scratch, "trial", make([]byte, 4096), 0o600) }); err != nil {
			return name.Error(kind, fix, "a trial write in %s failed: %s", e.StateDir, reason(err))
		}
	}
	return name.OK("writable")
}
