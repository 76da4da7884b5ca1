package workspace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

// moment reports whether a change had been made by then.
type moment func(*history.Record) bool

// asOf returns the file's state and name at a moment. Both are zero before its creation.
func (l *life) asOf(had moment) (state lifeState, name string) {
	for _, s := range l.states {
		if !had(s.Record) {
			break
		}
		state = s
	}
	if state.Record == nil {
		return state, ""
	}
	name = state.path
	for _, move := range l.moves {
		if move.Seq > state.Seq && had(move) {
			name = move.Path
		}
	}
	return state, name
}

// planTree takes the request to mean what it did when it began.
func (w *Workspace) planTree(in *intent) (plan, Warnings, error) {
	dir, req := in.Path, in.Restore
	lives := slices.DeleteFunc(w.lives(), func(l *life) bool { return !l.wasWithin(dir) || w.hidden(l.path, false) })
	if len(lives) == 0 {
		return plan{}, nil, errNoHistory(dir)
	}
	had, err := w.momentOf(in, lives)
	switch {
	case err != nil:
		return plan{}, nil, err
	case had != nil:
		return w.planAsOf(dir, lives, had, req.Delete)
	case req.Delete:
		return plan{}, nil, errorf(Invalid, "--delete removes what is newer than some moment, and none is given").fix("Add --at TIME or --seq N.")
	}
	return planLastLoss(dir, lives, in.After)
}

// momentOf returns nil if the request names none.
func (w *Workspace) momentOf(in *intent, lives []*life) (moment, error) {
	dir, req := in.Path, *in.Restore
	if id, notID := checkVersion(req.Version); notID == nil {
		for _, l := range lives {
			for _, s := range l.states {
				if strings.HasPrefix(s.after, id) && s.Seq <= in.After {
					req.Seq = max(req.Seq, s.Seq)
				}
			}
		}
		if req.Seq == 0 {
			return nil, errorf(NotFound, "no file in %s has had the version %s", dir, id).at(dir).fix("`tandem log %s` lists them.", quote(dir))
		}
	} else if at, isTime := spell.Time(req.Version, in.Began.Local()); isTime {
		req.At = at
	} else if req.Version != "" {
		return nil, errorf(Invalid, "%s is a directory, which has no version %s", dir, req.Version).at(dir).
			fix("Use --at TIME, or --seq N with a number from `tandem log %s`.", quote(dir))
	}
	switch _, last := w.history.Position(); {
	case req.Seq > last:
		return nil, errorf(NotFound, "there is no change with the number %d", req.Seq).fix("`tandem log` shows the numbers; the last is %d.", last)
	case req.Seq != 0:
		return func(r *history.Record) bool { return r.Seq <= req.Seq || r.Snapshot }, nil
	case !req.At.IsZero():
		return func(r *history.Record) bool { return !r.When().After(req.At) }, nil
	}
	return nil, nil
}

// planAsOf gives each file the content that it had. One that has moved within
// dir goes back; one that has moved into it stays; one that has left is copied.
func (w *Workspace) planAsOf(dir string, lives []*life, had moment, deletes bool) (p plan, notes Warnings, err error) {
	type wish struct {
		*life
		state lifeState
	}
	wishes, wanted := map[string]wish{}, map[*life]bool{}
	for _, l := range lives {
		state, name := l.asOf(had)
		wasInside := within(name, dir)
		if !wasInside {
			name = l.path
		}
		// If two files claim a name, the one that had it then wins, unless the other was asked for by that name.
		rival, claimed := wishes[name]
		if state.after == "" || !within(name, dir) || w.hidden(name, false) || claimed && (!wasInside && name != dir || name == dir && rival.path == dir && rival.isAlive()) {
			continue
		}
		delete(wanted, rival.life)
		wishes[name], wanted[l] = wish{l, state}, true
	}
	if len(wishes) == 0 {
		return p, nil, errorf(NotFound, "history has nothing at %s as of then", dir).at(dir).fix("`tandem log %s` shows when it begins.", quote(dir))
	}
	// stays has the files that keep their place, and so keep others from moving there.
	stays, newer := map[string]bool{}, 0
	for _, l := range lives {
		if !l.isAlive() || wanted[l] || !within(l.path, dir) {
			continue
		}
		heir, claimed := wishes[l.path]
		isInTheWay := claimed && heir.isAlive() && within(heir.path, dir)
		// Of a file from before Tandem, history cannot tell since when it has been there.
		mayBeOlder := w.mayPredate(l.states[0].Record) && !had(l.states[0].Record)
		if deletes && (!claimed || isInTheWay) && !mayBeOlder && l.path != config.FileName && !w.isEphemeral(l.path) {
			p.early = append(p.early, setTo(l.path, "", 0))
		} else if stays[l.path] = true; !claimed {
			newer++
		}
	}
	movesTo := func(name string) bool {
		l := wishes[name].life
		return l.isAlive() && l.path != name && within(l.path, dir) && !stays[name]
	}
	for settled := false; !settled; {
		settled = true
		for name, wish := range wishes {
			if wish.isAlive() && !movesTo(name) && !stays[wish.path] {
				stays[wish.path], settled = true, false
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(wishes)) {
		switch wish := wishes[name]; {
		case movesTo(name):
			p.early, p.moves = append(p.early, setTo(wish.path, wish.state.after, 0)), append(p.moves, relocation{from: wish.path, to: name})
		case wish.path != name || wish.last().after != wish.state.after:
			r := setTo(name, wish.state.after, wish.state.mode)
			r.revives = wish.end()
			p.late = append(p.late, r)
		}
	}
	if newer > 0 && !deletes {
		notes = Warnings{{
			Type: "newer_files", Severity: index.SeverityWarning, Message: fmt.Sprintf("files that were made since then are left as they are: %d", newer),
			SuggestedFix: "Add --delete to remove them too. They stay in history.",
		}}
	}
	return p, notes, nil
}

// planLastLoss brings back the files that went in the last deletion in dir up to seq, and replaces none.
func planLastLoss(dir string, lives []*life, seq uint64) (p plan, notes Warnings, err error) {
	isLoss := func(s lifeState) bool { return s.Kind == history.Unlink && s.Seq <= seq && within(s.path, dir) }
	var losses []*history.Record
	for _, l := range lives {
		for _, s := range l.states {
			if isLoss(s) {
				losses = append(losses, s.Record)
			}
		}
	}
	if len(losses) == 0 {
		return p, nil, errorf(Invalid, "nothing was deleted in %s, so restore needs to know which moment to go back to", dir).at(dir).
			fix("Add --at TIME, or --seq N with a number from `tandem log %s`.", quote(dir))
	}
	first, older := startOfLastLoss(losses), 0
	for _, l := range lives {
		s, edits := l.last(), slices.DeleteFunc(slices.Clone(l.states), func(s lifeState) bool { return isContextUpdate(s.Record) && s.after != "" })
		if len(edits) > 0 {
			s = edits[len(edits)-1]
		}
		switch {
		case isStarter(s) && !s.Time.Before(first.Time.Add(-time.Minute)) && dir == ".":
			// Serving the wiped folder has put these in the place of the owner's own.
			for _, earlier := range slices.Backward(edits) {
				if earlier.after != "" && !isStarter(earlier) {
					p.late = append(p.late, setTo(l.path, earlier.after, earlier.mode))
					break
				}
			}
		case !isLoss(s):
		case s.Seq >= first.Seq:
			r := ifMissing(setTo(l.path, s.before, s.mode))
			r.revives = l.end()
			p.late = append(p.late, r)
		default:
			older++
		}
	}
	slices.SortFunc(p.late, byPath)
	if older > 0 {
		notes = Warnings{{
			Type: "deleted_earlier", Severity: index.SeverityWarning, Message: fmt.Sprintf("files that were deleted before that are left deleted: %d", older),
			SuggestedFix: fmt.Sprintf("`tandem log %s` shows them. Restore one by name, or all as of some moment with --at or --seq.", quote(dir)),
		}}
	}
	return p, notes, nil
}

// startOfLastLoss returns the first of the deletions that went together with the latest: in one
// operation, or in a trickle of three or more, as a slow disk or a script's loop makes.
func startOfLastLoss(losses []*history.Record) *history.Record {
	const trickleGap, minTrickle = 2 * time.Second, 3
	slices.SortFunc(losses, func(a, b *history.Record) int { return cmp.Compare(b.Seq, a.Seq) })
	operations, ofOperation, ofTrickle := 1, losses[0], losses[0]
	for _, r := range losses[1:] {
		if r.Group != ofTrickle.Group || r.Group == "" && !r.Time.Equal(ofTrickle.Time) {
			if r.Writer != ofTrickle.Writer || r.Attribution != ofTrickle.Attribution || ofTrickle.Time.Sub(r.Time) > trickleGap {
				break
			}
			operations++
		}
		if ofTrickle = r; operations == 1 {
			ofOperation = r
		}
	}
	if operations >= minTrickle {
		return ofTrickle
	}
	return ofOperation
}

func ifMissing(r revision) revision {
	decide := r.decide
	r.decide = func(a attempt, current *diskFile) (verdict, error) {
		if current.exists() {
			return verdict{keep: true}, nil
		}
		return decide(a, current)
	}
	return r
}

func isStarter(s lifeState) bool {
	switch s.path {
	case config.FileName:
		return s.after == history.Version([]byte(config.Starter)) || s.after == history.Version([]byte(config.Starter+config.CommitAutomatically))
	case contextmd.FileName:
		return s.after == history.Version(contextmd.Starter())
	}
	return false
}
