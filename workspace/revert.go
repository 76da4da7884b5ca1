package workspace

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// run is consecutive changes to a file, which are taken back as one. A version is "" for no file.
type run struct {
	before, after string
	seqs          []uint64
	actor         string
}

// runs are a file's, newest first.
type runs []run

func runsOf(l *life, chosen map[uint64]bool) (found runs) {
	open := false
	for _, state := range l.states {
		switch {
		case chosen[state.Seq] && open:
			last := &found[len(found)-1]
			last.after, last.seqs = state.after, append(last.seqs, state.Seq)
		case chosen[state.Seq]:
			found, open = append(found, run{state.before, state.after, []uint64{state.Seq}, state.Actor}), true
		case state.Actor != systemName: // a stamp is nobody's change
			open = false
		}
	}
	found = slices.DeleteFunc(found, func(r run) bool { return r.before == r.after })
	slices.Reverse(found)
	return found
}

func (a attempt) sideAt(current *diskFile, version string) (s side, err error) {
	switch {
	case version == current.Version && !current.oversized:
		return sideOf(current), nil
	case version == "":
		return s, nil
	case !a.history.Holds(version):
		return s, errorf(NotFound, "history does not hold the bytes of version %.7s of %s", version, current.Path).at(current.Path).
			fix("The file was too large or ephemeral then, or the version was pruned. An undo with --since, or a restore with --at, can stop short of it.")
	}
	s.content, err = a.content(current.Path, version)
	s.exists = true
	return s, err
}

// revert takes one run out of now, as far as it can. If it cannot wholly, reason says why, and overruled is as if it could.
func revert(name string, before, after, now side) (result, overruled side, reason string) {
	switch {
	case before.exists && after.exists && now.exists:
	case now.saysTheSame(name, after):
		return before, before, ""
	case now.saysTheSame(name, before), !now.exists:
		return now, now, ""
	case !after.exists:
		return now, before, "another file has been made in the place of the one that was deleted"
	default:
		return now, before, "others have changed the file since it was created"
	}
	content, forced, err := conflicts.Revert(name, before.content, after.content, now.content)
	if err != nil {
		reason = err.Error()
	}
	return side{content, true}, side{forced, true}, reason
}

// takeBack reverts what can be. The rest makes one conflict, whose incoming side has all reverted.
func (all runs) takeBack(a attempt, current *diskFile) (v verdict, err error) {
	name := current.Path
	v.side = sideOf(current)
	forced := v.side
	var before, newest side
	for i, r := range all {
		after, afterErr := a.sideAt(current, r.after)
		earlier, beforeErr := a.sideAt(current, r.before)
		if err := cmp.Or(afterErr, beforeErr); i > 0 && errors.Is(err, NotFound) {
			v.short, _ = errors.AsType[*Error](err)
			break
		} else if err != nil {
			return v, err
		}
		if before = earlier; i == 0 {
			newest = after
		}
		result, overruled, reason := revert(name, before, after, v.side)
		if v.side = result; v.clash != nil {
			_, overruled, _ = revert(name, before, after, forced)
		}
		if forced = overruled; reason == "" {
			v.undoes = append(v.undoes, r.seqs...)
			continue
		}
		if v.clash == nil {
			v.clash = &clash{kind: ConflictEdit, base: after, reason: "the undo of a change by " + r.actor + " meets later edits: " + reason}
		}
		v.clash.undoes = append(v.clash.undoes, r.seqs...)
	}
	if v.clash != nil {
		v.clash.incoming = forced
	}
	switch {
	case v.saysTheSame(name, before) && v.clash == nil:
		v.side, _, _ = revert(name, before, before, v.side) // with the very stamp that it had, or none
	case v.saysTheSame(name, sideOf(current)):
		v.keep = true
	case v.exists:
		v.merged = true
		v.settleStamp(a.ruleOf(name).stamps, before, newest)
	}
	return v, nil
}

// bringBack is takeBack for a file that is deleted. What is at its name now is another file.
func (all runs) bringBack(a attempt, current *diskFile) (verdict, error) {
	v, err := all.takeBack(a, absent(current.Path))
	switch {
	case err != nil || !current.exists():
		return v, err
	case !v.exists || v.saysTheSame(current.Path, sideOf(current)):
		return verdict{keep: true}, nil
	}
	return verdict{keep: true, clash: &clash{kind: ConflictEdit, incoming: v.side, reason: "another file has been put in the place of the deleted one"}}, nil
}

// settleStamp takes a stamp away that came with the undone changes, and renews any other.
func (v *verdict) settleStamp(stamps bool, oldest, newest side) {
	now, _ := stampOf(v.content)
	if !stamps || now == (stamp.Stamp{}) {
		return
	}
	original, _ := stampOf(oldest.content)
	undone, _ := stampOf(newest.content)
	if original == (stamp.Stamp{}) && oldest.exists && now.Modified == undone.Modified {
		text, _ := document.ReadText(v.content)
		if plain, err := text.With(stamp.Strip(text.Plain)); err == nil {
			v.content = plain
			return
		}
	}
	v.stamp = true
}
