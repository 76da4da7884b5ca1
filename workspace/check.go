package workspace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

const (
	versionLength    = 40
	minVersionPrefix = 7
	// maxDiffSize keeps an error within what an agent can read.
	maxDiffSize = 16 << 10
)

// Guard adjusts check-before-write for one change. With the zero value, the
// change is checked against what the actor last read or wrote.
type Guard struct {
	// Base is the version that the change was made from, in place of the one on record.
	Base string
	// Force skips the check, and allows replacing bytes that history does not hold.
	Force bool
	// Precondition, if it names any version, takes the place of the check.
	Precondition Precondition
}

// Precondition is HTTP's If-Match and If-None-Match. "*" stands for any version.
type Precondition struct{ Match, NoneMatch []string }

func (p Precondition) isSet() bool { return len(p.Match)+len(p.NoneMatch) > 0 }

func (p Precondition) holds(version string) bool {
	names := func(list []string) bool {
		return version != "" && (slices.Contains(list, version) || slices.Contains(list, "*"))
	}
	return (len(p.Match) == 0 || names(p.Match)) && !names(p.NoneMatch)
}

// licenses reports whether p proves that the writer knows what it replaces.
func (p Precondition) licenses() bool {
	return len(p.Match) > 0 && !slices.Contains(p.Match, "*") || slices.Contains(p.NoneMatch, "*")
}

func checkVersion(version string) (string, error) {
	version = strings.ToLower(version)
	if len(version) < minVersionPrefix || len(version) > versionLength || strings.Trim(version, "0123456789abcdef") != "" {
		return "", errorf(Invalid, "%q is not a version", version).
			fix("Use the version that `tandem read --json` or `tandem ls` gave, or at least its first %d digits.", minVersionPrefix)
	}
	return version, nil
}

// replacement is a change that is about to replace or remove a whole file.
type replacement struct {
	Guard
	actor   Actor
	content []byte // what would take its place, if anything
	// removes needs no earlier read: a removal builds on nothing, and history can undo it.
	removes bool
}

// check is check-before-write. It returns the error that holds p back, or else
// whether p is stale, and the version that it was made from.
func (a attempt) check(current *diskFile, p replacement) (base string, stale bool, err error) {
	if !p.Precondition.holds(current.Version) {
		return "", false, a.errPrecondition(current, p)
	}
	base = a.history.Base(p.actor.writer(), current.Path)
	if p.removes {
		base = a.history.Glimpse(p.actor.writer(), current.Path)
	}
	if p.Base != "" {
		if base, err = checkVersion(p.Base); err != nil {
			return "", false, err
		}
		if strings.HasPrefix(current.Version, base) {
			base = current.Version
		}
		base = cmp.Or(a.findVersion(current.Path, base), base)
	}
	if p.Force || p.Precondition.licenses() || a.ruleOf(current.Path).policy == conflicts.PolicyLastWriteWins {
		return base, false, nil
	}
	verdict := conflicts.Check(base, current.Version)
	if verdict == conflicts.Unread && !p.removes && (current.oversized || !conflicts.SameText(current.Path, p.content, current.content)) {
		return "", false, a.errUnread(current, p)
	}
	return base, verdict == conflicts.Stale && !a.saysTheSame(current, base), nil
}

// saysTheSame reports whether a writer who knows version has missed nothing of current but a stamp.
func (a attempt) saysTheSame(current *diskFile, version string) bool {
	if version == current.Version {
		return true
	}
	if !current.exists() || current.oversized {
		return false
	}
	content, held := a.earlier(current.Path, version)
	return held && conflicts.SameText(current.Path, content, current.content)
}

// earlier returns the bytes of a version of name. It never returns another file's.
func (w *Workspace) earlier(name, version string) (content []byte, held bool) {
	if !w.holdsEarlier(name, version) {
		return nil, false
	}
	content, err := w.history.Content(version)
	return content, err == nil
}

func (w *Workspace) holdsEarlier(name, version string) bool {
	return version != "" && w.findVersion(name, version) == version && w.history.Holds(version)
}

// checkRecoverable refuses to destroy bytes that history does not hold.
func checkRecoverable(t target, current *diskFile, force bool) error {
	switch {
	case force || !current.exists():
		return nil
	case t.ignored:
		return errUnrecoverable(t.name, "ignored")
	case current.oversized:
		return errUnrecoverable(t.name, fmt.Sprintf("larger than %d MiB", MaxFileSize>>20))
	}
	return nil
}

func errUnrecoverable(name, why string) *Error {
	return errorf(Forbidden, "%s is %s, so history does not hold it and could not bring it back", name, why).at(name).
		fix("Add --force if it may be lost for good.")
}

func (a attempt) errPrecondition(current *diskFile, p replacement) (e *Error) {
	switch match := p.Precondition.Match; {
	case len(match) == 1 && len(match[0]) == versionLength && match[0] != current.Version:
		e = a.errStale(current, match[0])
	case !current.exists():
		e = errorf(Stale, "%s does not exist", current.Path).at(current.Path).fix("Send If-None-Match: * to create it.")
	default:
		e = errorf(Stale, "%s is at version %s, which the request rules out", current.Path, current.Version).at(current.Path).
			fix("Read it, and send its ETag as If-Match.")
		e.Current = current.Version
	}
	e.Precondition = true
	return e
}

func (a attempt) errUnread(current *diskFile, p replacement) *Error {
	name := current.Path
	e := errorf(Unread, "%s already exists, and %s has not read it", name, p.actor).at(name).
		fix("Run `tandem read %s`, then repeat the change with what you want to keep. `tandem edit` and `tandem append` need no read; --force replaces it unread.", quote(name))
	e.Current = current.Version
	if last := a.lastEdit(name); last != nil {
		e.blame([]*history.Record{last})
		e.Message += "; it was last changed by " + e.Actor
	}
	if !current.oversized {
		e.Diff = a.diffText(name, "now", "yours", current.content, p.content)
	}
	return e
}

func (a attempt) errStale(current *diskFile, base string) *Error {
	name := current.Path
	e := &Error{Code: Stale, Path: name, Base: base, Current: current.Version}
	since := changesSince(a.timeline(name), base)
	if current.exists() && slices.ContainsFunc(since, (*history.Record).Rewrites) {
		since = slices.DeleteFunc(slices.Clone(since), func(r *history.Record) bool { return !r.Rewrites() })
	}
	e.blame(since)
	by := strings.Join(e.Actors, " and ")
	if by == "" {
		by = "someone"
	}
	switch {
	case current.exists():
		e.Message = fmt.Sprintf("%s was changed by %s since you read it", name, by)
		e = e.fix("Run `tandem read %s`, then repeat the change on top of theirs. `tandem edit` and `tandem append` need no read; --force discards their change.", quote(name))
	case len(since) > 0 && since[len(since)-1].Path != name:
		to := since[len(since)-1].Path
		if a.hidden(to, false) {
			to = "elsewhere"
		}
		e.Message = fmt.Sprintf("%s was moved to %s by %s since you read it", name, to, e.Actor)
		return e.fix("Work on %s instead, or add --force to make a new file here.", to)
	default:
		e.Message = fmt.Sprintf("%s was deleted by %s since you read it", name, cmp.Or(e.Actor, by))
		e = e.fix("Add --force if it should exist again.")
	}
	if before, held := a.earlier(name, base); held && !current.oversized {
		e.Diff = a.diffText(name, "as you read it", "now", before, current.content)
	}
	return e
}

// changesSince returns what followed base, or only the last change and the moves after it if base is not in the timeline.
func changesSince(timeline []*history.Record, base string) []*history.Record {
	for i, r := range slices.Backward(timeline) {
		if r.Version == base && r.Rewrites() {
			return timeline[i+1:]
		}
	}
	last := max(len(timeline)-1, 0)
	for last > 0 && timeline[last].Kind == history.Move && !timeline[last].Rewrites() {
		last--
	}
	return timeline[last:]
}

func (e *Error) blame(changes []*history.Record) {
	for _, r := range changes {
		if r.Actor == systemName && len(changes) > 1 {
			continue // a stamp is nobody's change
		}
		e.Actor, e.Time = r.Actor, r.Time
		if !slices.Contains(e.Actors, r.Actor) {
			e.Actors = append(e.Actors, r.Actor)
		}
	}
}

func shorten(diff string) string {
	if len(diff) <= maxDiffSize {
		return diff
	}
	kept := strings.ToValidUTF8(diff[:maxDiffSize], "")
	return fmt.Sprintf("%s\n[the diff is cut here; %d more bytes]\n", strings.TrimSuffix(kept, "\n"), len(diff)-len(kept))
}
