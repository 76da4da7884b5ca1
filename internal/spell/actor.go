package spell

import (
	"strings"
	"unicode"
)

// MaxNameLength is the size in bytes of the longest name of an actor or a session.
const MaxNameLength = 128

// Actor returns an actor's full name. A bare name is an agent's. Nobody can be "system".
func Actor(name string) (full string, ok bool) {
	kind, own, qualified := strings.Cut(name, ":")
	switch {
	case name == "user" || name == "agent":
		return name, true
	case !qualified:
		return "agent:" + name, name != "system" && isName(name)
	}
	return name, (kind == "user" || kind == "agent") && isName(own)
}

func isName(name string) bool {
	return name != "" && len(name) <= MaxNameLength && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && !strings.ContainsRune("._-@+", r)
	})
}

// IsAgent reports whether an actor's full name is an agent's.
func IsAgent(name string) bool { return name == "agent" || strings.HasPrefix(name, "agent:") }
