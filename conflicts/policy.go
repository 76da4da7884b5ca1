package conflicts

import (
	"bytes"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/thread"
)

// Policy says how the writes to a path are treated.
type Policy string

// The policies. All but PolicyReject and PolicyLastWriteWins merge a stale write.
const (
	// PolicyMerge is the default.
	PolicyMerge Policy = "merge"
	// PolicyReject refuses a stale write.
	PolicyReject Policy = "reject"
	// PolicyLastWriteWins checks nothing.
	PolicyLastWriteWins Policy = "last_write_wins"
	// PolicyAppendOnly refuses every change but text added at the end.
	PolicyAppendOnly Policy = "append_only"
	// PolicyOwner refuses every actor but one.
	PolicyOwner Policy = "owner"
	// PolicyReview turns an agent's change to a person's file into a proposal.
	PolicyReview Policy = "review"
)

// substance is what a file says, apart from its form, its stamp and its generated part.
func substance(name string, content []byte) (text string, ok bool) {
	t, ok := document.ReadText(content)
	if thread.In(name) {
		return thread.WithoutNote(t.Plain), ok
	}
	if stamp.Suits(name) {
		return generated.Strip(name, stamp.Strip(t.Plain)), ok
	}
	return t.Plain, ok
}

// SameText reports whether two versions of a file differ at most in their provenance stamp, encoding and line ends,
// between the markers of a context.md, or in the path by which a thread of comments names its note.
func SameText(name string, a, b []byte) bool {
	if bytes.Equal(a, b) {
		return true
	}
	first, firstIsText := substance(name, a)
	second, secondIsText := substance(name, b)
	return firstIsText && secondIsText && first == second
}

// OnlyAppends reports whether after is before with nothing changed, and perhaps more at the end.
func OnlyAppends(name string, before, after []byte) bool {
	if bytes.HasPrefix(after, before) {
		return true
	}
	old, oldIsText := substance(name, before)
	now, nowIsText := substance(name, after)
	return oldIsText && nowIsText && (strings.HasPrefix(now, old) || now+"\n" == old)
}
