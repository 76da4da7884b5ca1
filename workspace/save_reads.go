package workspace

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/history"
)

// maxSingleRecords is how many new files are recorded one by one. A scan shares its flushes.
const maxSingleRecords = 64

// Reading is a version of a file that a program has read, straight from the disk.
type Reading struct {
	Path string
	// Version is empty if there was no file.
	Version string
	// Content is needed only if NoteReadings has asked for it.
	Content []byte
	// Shown makes the version the actor's base. Without it, history only keeps the file as it is now, and Version.
	Shown bool
	// LeftByGit, if set, is when the actor's git left the file so. The change is the actor's, or with Checkout git's own.
	LeftByGit time.Time `json:",omitzero"`
	Checkout  bool      `json:",omitempty"`
}

func (r Reading) isByGit() bool { return !r.LeftByGit.IsZero() }

// NoteReadings sees to it that a later Save can be merged. It returns the indexes of the
// readings whose bytes it needs, because the file was replaced before history had them.
func (w *Workspace) NoteReadings(ctx context.Context, actor Actor, readings []Reading) (lacking []int, err error) {
	unknown := 0
	for _, r := range readings {
		if r.Version != "" && !w.history.Holds(r.Version) && !w.isEphemeral(r.Path) {
			unknown++
		}
	}
	if unknown > maxSingleRecords || slices.ContainsFunc(readings, Reading.isByGit) {
		w.catchUp(ctx)
	}
	for i, r := range readings {
		var lacks bool
		err := w.exclusively(ctx, func(a attempt) (err error) {
			lacks, err = a.noteReading(actor, r)
			return err
		})
		if errors.Is(err, Unavailable) || errors.Is(err, IOError) {
			return nil, err
		} else if lacks { // any other failure is of a file that has since become out of reach
			lacking = append(lacking, i)
		}
	}
	return lacking, nil
}

func (a attempt) noteReading(actor Actor, r Reading) (lacks bool, err error) {
	name, err := cleanPath(r.Path)
	if err != nil || a.hidden(name, false) || !a.reads(name) {
		return false, err
	}
	if r.isByGit() {
		by := exactly(actor, false)
		if r.Checkout {
			by = origin{Writer: history.Writer{Actor: gitName}, attribution: Inferred}
		}
		return false, a.reclaim(by, a.changeBehind(name, r))
	}
	isHeld := func() bool {
		return r.Version != "" && a.history.Find(name, r.Version) == r.Version && a.history.Holds(r.Version)
	}
	if !isHeld() {
		t, err := a.locate(name)
		if err == nil {
			_, err = a.readLatest(t)
		}
		if errors.Is(err, errNeedsSync) || isBusy(err) && r.Version == "" {
			return false, err
		}
	}
	if r.Version != "" && !isHeld() && !a.isEphemeral(name) {
		if r.Content == nil {
			return true, nil
		}
		if err := a.keepRead(actor, identify(name, r.Content)); err != nil {
			return false, err
		}
	}
	if !r.Shown {
		return false, nil
	}
	if r.Version != "" {
		a.auditRead(actor, "read", name, r.Version)
	}
	return false, a.noteBase(actor, name, r.Version)
}

// changeBehind returns the record of what git left, or nil if that was replaced before anything saw it.
func (w *Workspace) changeBehind(name string, left Reading) (change *history.Record) {
	for r := range w.history.Backward(name) {
		if r.Time.Before(left.LeftByGit.Truncate(time.Millisecond)) { // as the journal's times are
			break
		}
		if !r.Snapshot && (r.Path == name && r.Version == left.Version || r.Path != name && left.Version == "") {
			change = r
		}
	}
	return change
}

// keepRead stores file as a draft. That would make it its writer's base, so the writer is a session apart.
func (a attempt) keepRead(actor Actor, file *diskFile) error {
	if err := checkContent(file); err != nil {
		return err
	}
	if err := a.keep(file); err != nil {
		return errUnkept(file.Path, err)
	}
	b := a.newBatch(origin{Writer: history.Writer{Actor: actor.String(), Session: actor.Session() + "/view"}, attribution: Exact})
	b.drafted(file)
	return stateFailure(a.commit(b))
}
