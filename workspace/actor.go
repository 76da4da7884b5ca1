package workspace

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

const (
	// systemName is Tandem's own, for what it does unasked.
	systemName = "system"
	// gitName is booked with what a checkout, a pull or a sync brings.
	gitName = "git"
)

// Actor is who reads or writes. The zero value is the person, "user".
type Actor struct{ name, session string }

// NewActor accepts "user", "agent", "user:NAME", "agent:NAME", and a bare NAME
// for an agent. The session, which may be empty, tells two runs of one actor apart.
func NewActor(name, session string) (Actor, error) {
	full, ok := spell.Actor(name)
	switch {
	case name == systemName:
		return Actor{}, errorf(Invalid, "the actor system is Tandem itself").fix("Use user, agent, user:NAME or agent:NAME.")
	case !ok:
		return Actor{}, errorf(Invalid, "%q is not an actor", name).
			fix("Use user, agent, user:NAME or agent:NAME, where NAME is letters, digits and . _ - @ +")
	}
	if len(session) > spell.MaxNameLength || !utf8.ValidString(session) || strings.ContainsFunc(session, unicode.IsControl) {
		return Actor{}, errorf(Invalid, "%q is not a session", session).fix("Use at most %d bytes of text, on one line.", spell.MaxNameLength)
	}
	return Actor{name: full, session: session}, nil
}

// String returns the actor's full name, without the session.
func (a Actor) String() string {
	if a.name == "" {
		return "user"
	}
	return a.name
}

// Session returns the actor's session, or "".
func (a Actor) Session() string { return a.session }

// IsAgent reports whether the actor is not a person.
func (a Actor) IsAgent() bool { return spell.IsAgent(a.name) }

func isPerson(name string) bool { return name == "user" || strings.HasPrefix(name, "user:") }

func (a Actor) writer() history.Writer { return history.Writer{Actor: a.String(), Session: a.session} }
