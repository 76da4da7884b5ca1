package workspace

import (
	"slices"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
)

// reportDelay is how old a change can be, and still be that of a tool which is only reported after it has run.
const reportDelay = 10 * time.Second

// toolBehind returns the claim that foretold what a plain write left, or nil.
func (w *Workspace) toolBehind(r *history.Record, changed time.Time) *claim {
	for _, c := range w.claims.open {
		if c.Kind != claimWrite || c.Expected == "" || !c.spans(changed) {
			continue
		}
		if c.Key == r.From && c.Expected == noFile && w.claims.find(c.Writer, claimWrite, r.Path) != nil {
			return c
		}
		if left, held := w.storedSide(r.Version); c.Key == r.Path && held && left.gist() == c.Expected {
			return c
		}
	}
	return nil
}

// storedSide takes "" for no file.
func (w *Workspace) storedSide(version string) (_ side, held bool) {
	if version == "" {
		return side{}, true
	}
	content, err := w.history.Content(version)
	return side{content, true}, err == nil && w.history.Holds(version)
}

func (w *Workspace) headVersion(name string) string {
	if head := w.history.Head(name); head != nil {
		return head.Version
	}
	return ""
}

// landing is a tool's write to one file, after the event.
type landing struct {
	attempt
	actor, reader Actor
	write         ToolWrite
	t             target
	// claim is nil if BeginTool was not called.
	claim *claim
}

func (a attempt) endWrite(actor Actor, call *ToolCall, write ToolWrite, result *ToolResult) error {
	halves := []ToolWrite{write}
	if write.To != "" {
		halves = a.halvesOf(actor, write)
	}
	_, before := a.history.Position()
	for _, half := range halves {
		t, err := a.locate(half.Path)
		if err != nil || requireFile(t) != nil {
			return err
		}
		l := landing{a, actor, call.reader(actor), half, t, a.claims.find(actor.writer(), claimWrite, t.name)}
		if call.InView && !t.ignored {
			err = l.landInView()
		} else {
			err = l.land(call.Failed)
		}
		if err != nil {
			return err
		}
		a.claims.drop(l.claim)
	}
	result.Conflicts = append(result.Conflicts, a.conflictsOpenedBy(actor.writer(), before)...)
	return nil
}

// halvesOf splits a move into the new file and the removal of the old.
func (a attempt) halvesOf(actor Actor, move ToolWrite) []ToolWrite {
	arrival := ToolWrite{Path: move.To}
	if c := a.claims.find(actor.writer(), claimWrite, move.Path); c != nil {
		source, _ := a.storedSide(c.Found)
		if moved, known := move.outcome(source); known {
			arrival.Edit = func(string) (string, bool) { return document.WithLF(string(moved.content)), true }
		}
	}
	return []ToolWrite{arrival, {Path: move.Path, Removes: true}}
}

func (l landing) land(failed bool) error {
	disk, err := l.readTarget(l.t)
	if err != nil {
		return err
	}
	if !failed && !l.t.ignored {
		if err := l.recordUnseen(disk); err != nil {
			return errUnrecorded(l.t.name, err)
		}
	}
	if err := l.absorb(l.t, disk); err != nil {
		return errUnrecorded(l.t.name, err)
	}
	if failed {
		return nil
	}
	if l.t.ignored { // history has no say, but the agent knows what it wrote
		return l.advanceBase(l.found(), disk.Version, l.claim != nil && l.claim.Expected == sideOf(disk).gist() || l.write.Content == nil)
	}
	change, previous, sure := l.ownChange()
	switch {
	case change == nil:
		wrote, known := l.write.outcome(side{})
		return l.advanceBase("", disk.Version, l.write.Content != nil && known && wrote.gist() == sideOf(disk).gist())
	case !sure:
		return l.credit(change, l.actor.writer(), Inferred)
	}
	if err := l.credit(change, l.actor.writer(), Exact); err != nil {
		return err
	}
	if err := l.flagLateSave(change, previous); err != nil {
		return errUnrecorded(l.t.name, err)
	}
	if l.isLive() && disk.exists() && l.ruleOf(l.t.name).stamps {
		l.restamps.postpone(l.t.name, time.Now())
	}
	return l.advanceBase(previous, l.versionLeftBy(change), true)
}

func (l landing) found() string {
	if l.claim == nil {
		return l.history.Base(l.reader.writer(), l.t.name)
	}
	return l.claim.Found
}

func (l landing) versionLeftBy(change *history.Record) string {
	if change.Path != l.t.name {
		return ""
	}
	return change.Version
}

// recordUnseen adds the states that came and went with nothing watching: a person's save
// that the tool says it replaced, and the tool's own, if the file has changed again.
func (l landing) recordUnseen(disk *diskFile) error {
	name, head := l.t.name, l.headVersion(l.t.name)
	before, held := l.storedSide(head)
	if l.claim == nil || head != l.claim.Found || !held || head == disk.Version || !disk.exists() || disk.oversized {
		return nil
	}
	if replaced := []byte(l.write.Replaced); len(replaced) > 0 && gist(replaced) != before.gist() && gist(replaced) != gist(disk.content) {
		if d, err := inFormOf(before.file(name), replaced); err == nil {
			before = side{d.content, true}
			if err := l.recordState(before); err != nil {
				return err
			}
		}
	}
	own, known := l.write.outcome(before)
	if !known || !own.exists {
		return nil
	}
	if l.write.accountsFor(own, sideOf(disk)) {
		l.claim.Expected = gist(disk.content)
		return nil
	}
	l.claim.Expected = own.gist()
	return l.recordState(own)
}

func (l landing) recordState(s side) error {
	file := s.file(l.t.name)
	if checkContent(file) != nil {
		return nil
	}
	if err := l.keep(file); err != nil {
		return err
	}
	b := l.newBatch(plainWrite)
	file.Stat.Unsure, file.Stat.Mode = true, l.t.info.Mode()
	b.written(file.File)
	return l.commitOwn(b)
}

// ownChange finds the tool's among the file's plain writes since it began, with the version that it replaced.
func (l landing) ownChange() (change *history.Record, previous string, sure bool) {
	timeline := l.history.Timeline(l.t.name)
	candidates := 0
	for i, r := range slices.Backward(timeline) {
		if l.claim != nil && r.Seq <= l.claim.After || l.claim == nil && (i < len(timeline)-1 || time.Since(r.Time) > reportDelay) {
			break
		}
		if r.Snapshot || !isUnchecked(r) && (!r.Tool || r.Writer != l.actor.writer()) {
			continue
		}
		replaced := ""
		if i > 0 {
			replaced = timeline[i-1].Version
		}
		before, heldBefore := l.storedSide(replaced)
		after, heldAfter := l.storedSide(l.versionLeftBy(r))
		own, known := l.write.outcome(before)
		switch {
		case r.Tool, known && heldBefore && heldAfter && l.write.accountsFor(own, after):
			return r, replaced, true
		case known && heldBefore && heldAfter, !after.exists && !l.write.Removes:
		default:
			if candidates++; change == nil {
				change, previous = r, replaced
			}
		}
	}
	// An edit that should not have applied may be a tool's loose match, or a report of someone else's change.
	return change, previous, candidates == 1 && (l.claim != nil || l.write.Edit == nil)
}

// advanceBase follows the rule for Tandem's own writes: a targeted change advances only a base that was current.
func (l landing) advanceBase(previous, version string, isOwn bool) error {
	writer, name := l.reader.writer(), l.t.name
	switch {
	case !isOwn:
		return nil
	case l.write.Content != nil || l.write.Removes || previous == "" || l.sameText(name, l.history.Base(writer, name), previous):
		return l.noteBase(l.reader, name, version)
	}
	return stateFailure(l.history.SetGlimpse(writer, name, previous, version))
}
