package workspace

import (
	"bytes"
	"context"
	"errors"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/watcher"
)

// Standing says what a workspace does with a path.
type Standing int

const (
	// Versioned is a path whose every state history keeps.
	Versioned Standing = iota
	// Ephemeral is one that is live, but not kept.
	Ephemeral
	// Oversized is a file above MaxFileSize.
	Oversized
	// Ignored is one that is neither listed nor kept.
	Ignored
	// Protected is one that is never read, by its name or because it holds a private key.
	Protected
	// Away is a file that is not downloaded, or its placeholder.
	Away
)

// StandingOf judges a path, at which there need not be a file.
func (w *Workspace) StandingOf(name string) Standing {
	info, err := w.fs.Lstat(name)
	class := w.policy.Load().rules.Classify(name, err == nil && info.IsDir())
	isFile := err == nil && info.Mode().IsRegular()
	switch {
	case class == pathrule.Protected, !w.shows(name, err == nil && info.IsDir()), isFile && w.trustedVersion(name, watcher.StatOf(info)) == "" && w.holdsPrivateKey(name):
		return Protected
	case class == pathrule.Ignored:
		return Ignored
	case isPlaceholder(name), err != nil && w.awaitsDownload(name):
		return Away
	case w.isEphemeral(name):
		return Ephemeral
	case isFile && info.Size() > MaxFileSize:
		return Oversized
	}
	return Versioned
}

// Trail is the log of one file, oldest first, as far as it has been recorded. It does not look at the disk.
func (w *Workspace) Trail(name string) (entries []LogEntry) {
	for _, r := range w.timeline(name) {
		if _, visible := w.eventOf(r); visible {
			entries = append(entries, w.entryOf(r))
		}
	}
	return entries
}

// Source gives a file's bytes. A nil Source stands for no file.
type Source func() ([]byte, error)

func (s Source) side(name string) (side, error) {
	if s == nil {
		return side{}, nil
	}
	content, err := s()
	if err != nil {
		return side{}, diskError("receive", name, err)
	}
	return side{content, true}, nil
}

// Arrival is a change that was made on another machine.
type Arrival struct {
	// Path is the file's new name, and From its present one, if that differs.
	Path, From string
	// Old is what the file is expected to hold, and New what it should.
	Old, New Source
	// OnlyMoves says that there is no more to it than the move, so that Old and New are not used.
	OnlyMoves bool
	// Clash, if set, is a change that New leaves out. It is kept as a conflict.
	Clash *Clash
}

// Clash is one side of two changes that could not be merged, with the version that both were made from.
type Clash struct {
	Base, Incoming Source
	Reason         string
}

// Receive writes changes from another machine, unstamped and booked to "git". A
// file that has changed here meanwhile is merged with them, or else that change becomes a conflict.
func (w *Workspace) Receive(ctx context.Context, arrivals []Arrival) (*Report, error) {
	if err := w.requireWhole("sync"); err != nil {
		return nil, err
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	var p plan
	var rules []revision
	for _, arrival := range arrivals {
		if arrival.From != "" {
			p.moves = append(p.moves, relocation{from: arrival.From, to: arrival.Path})
		}
		switch r := (revision{path: arrival.Path, decide: arrival.decide}); {
		case arrival.OnlyMoves:
		case arrival.New == nil:
			p.early = append(p.early, r)
		case pathrule.IsSource(arrival.Path):
			rules = append(rules, r)
		default:
			p.late = append(p.late, r)
		}
	}
	// A new rule may hide a file that comes with it.
	p.late = append(p.late, rules...)
	return (&execution{w: w, ctx: ctx, actor: Actor{name: gitName}, via: ViaSync}).run(p, Received)
}

func (arrival Arrival) decide(a attempt, current *diskFile) (v verdict, err error) {
	name, now := current.Path, sideOf(current)
	old, oldErr := arrival.Old.side(name)
	next, nextErr := arrival.New.side(name)
	if err := errors.Join(oldErr, nextErr); err != nil {
		return v, err
	}
	switch v.side = next; {
	case old.exists == next.exists && bytes.Equal(old.content, next.content):
		v.keep = true
	case now.saysTheSame(name, old), now.saysTheSame(name, next):
	case !now.exists || !next.exists:
		// As in the merge itself, the side that has text stays in the file.
		if v.clash = (&clash{base: old, reason: deletedAndChanged}); now.exists {
			v.keep = true
		}
	default:
		if v.content, err = conflicts.Merge(name, old.content, now.content, next.content); err != nil {
			return verdict{side: next, clash: &clash{kind: ConflictSync, base: old, incoming: now, by: a.lastEditor(name), reason: "it changed here during a sync, and " + err.Error()}}, nil
		}
		v.merged = true
	}
	if c := arrival.Clash; c != nil && v.clash == nil {
		base, baseErr := c.Base.side(name)
		incoming, incomingErr := c.Incoming.side(name)
		v.clash = &clash{kind: ConflictSync, base: base, incoming: incoming, reason: c.Reason}
		version := incoming.file(name).Version
		for _, r := range a.lifeOf(name) {
			if r.Version == version {
				v.clash.by = r.Actor
			}
		}
		return v, errors.Join(baseErr, incomingErr)
	}
	return v, nil
}
