package workspace

import (
	"time"

	"github.com/tandem/tandem/internal/history"
)

// Filter selects changes. Each field that is set must match.
type Filter struct {
	// Path is a file, under all its earlier names too, or a directory.
	Path string
	// Actor is as for NewActor, or "system" or "git".
	Actor   string
	Session string
	// Since and Until include the moment itself.
	Since, Until time.Time
}

func (f *Filter) normalise() error {
	if !f.Since.IsZero() && !f.Until.IsZero() && f.Until.Before(f.Since) {
		return errorf(Invalid, "the period ends before it begins").fix("Swap since and until.")
	}
	f.Since = f.Since.Truncate(time.Millisecond) // as the journal's times are
	if f.Actor == "" || f.Actor == systemName || f.Actor == gitName {
		return nil
	}
	actor, err := NewActor(f.Actor, "")
	f.Actor = actor.String()
	return err
}

// admits applies all but the path.
func (f *Filter) admits(by history.Writer, at time.Time) bool {
	return (f.Actor == "" || f.Actor == by.Actor) && (f.Session == "" || f.Session == by.Session) &&
		!at.Before(f.Since) && (f.Until.IsZero() || !at.After(f.Until))
}
