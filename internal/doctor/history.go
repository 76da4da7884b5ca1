package doctor

import (
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/damage"
)

// damaged finds what the next start repairs. It fails only an examination that was asked to verify.
func (e *exam) damaged(name Name, kind, fix, format string, args ...any) Check {
	if e.verify {
		return name.Error(kind, fix, format, args...)
	}
	return name.Warning(kind, fix, format, args...)
}

func isOfJournal(kept damage.Kept) bool { return kept.Kind() == "damaged_journal" }

func (e *exam) checkEntries() (checks []Check) {
	const name = Name("state_files")
	for _, entry := range state.Damaged(e.StateDir) {
		checks = append(checks, e.damaged(name, "damaged_state", "Check the disk. The next start sets it aside, and does without it.", "%s is damaged", filepath.Join(e.StateDir, entry)))
	}
	for _, kept := range e.kept {
		if !isOfJournal(kept) {
			checks = append(checks, name.Warning(kept.Kind(), kept.Fix(), "%s", kept.Message()))
		}
	}
	if len(checks) == 0 {
		return []Check{name.OK("none is damaged")}
	}
	return checks
}

func (e *exam) checkJournal() Check {
	const name = Name("journal")
	const repair = "Check the disk. The next start sets a copy aside, and goes on with the intact records."
	kept := slices.IndexFunc(e.kept, isOfJournal)
	switch c, err := history.Verify(e.StateDir); {
	case rootfs.IsMissing(err):
		return e.damaged(name, "no_journal", "If you have a copy of the state directory, put it back before the next command. Otherwise history starts afresh.", "it is missing; the folder's files are not affected")
	case err != nil:
		return name.Error("unreadable_journal", "Check its permissions, and the disk.", "it cannot be read: %v", err)
	case c.Damaged > 0:
		return e.damaged(name, "damaged_journal", repair,
			"%s damaged, and %d intact; the folder's files are not affected", count(c.Damaged, "record is", "records are"), c.Intact)
	case c.Lost > 0:
		return e.damaged(name, "damaged_journal", repair, "its end is gone, and with it %s; the folder's files are not affected", count(c.Lost, "change", "changes"))
	case kept >= 0:
		return name.Warning("damaged_journal", e.kept[kept].Fix(), "%s", e.kept[kept].Message())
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
