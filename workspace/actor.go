package workspace

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/history"
)

const maxNameLength = 128

// Actor is who reads or writes. The zero value is the person, "user".
type Actor struct{ name, session string }

// NewActor accepts "user", "agent", "user:NAME", "agent:NAME", and a bare NAME
// for an agent. The session, which may be empty, tells two runs of one actor apart.
func NewActor(name, session string) (Actor, error) {
	kind, own, qualified := strings.Cut(name, ":")
	switch {
	case name == "user" || name == "agent":
	case name == "system":
		return Actor{}, errorf(Invalid, "the actor system is Tandem itself").fix("Use user, agent, user:NAME or agent:NAME.")
	case !qualified && isName(name):
		name = "agent:" + name
	case kind != "user" && kind != "agent" || !isName(own):
		return Actor{}, errorf(Invalid, "%q is not an actor", name).
			fix("Use user, agent, user:NAME or agent:NAME, where NAME is letters, digits and . _ - @ +")
	}
	if len(session) > maxNameLength || !utf8.ValidString(session) || strings.ContainsFunc(session, unicode.IsControl) {
		return Actor{}, errorf(Invalid, "%q is not a session", session).fix("Use at most %d bytes of text, on one line.", maxNameLength)
	}
	return Actor{name: name, session: session}, nil
}

func isName(name string) bool {
	return name != "" && len(name) <= maxNameLength && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && !strings.ContainsRune("._-@+", r)
	})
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
func (a Actor) IsAgent() bool { return strings.HasPrefix(a.name, "agent") }

func (a Actor) writer() history.Writer { return history.Writer{Actor: a.String(), Session: a.session} }
