package workspace

import (
	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

// A view takes a file for read once a process has all of it. An agent's own tool has all of it
// also when it shows a few lines, or replaces one. Its hook knows better, and has the last word.

// knowledge is what an agent had seen of a file before a tool began.
type knowledge struct {
	Base    string `json:"base,omitempty"`
	Glimpse string `json:"glimpse,omitempty"`
}

// unread takes back what a view has noted since c, which may be nil, began.
func (a attempt) unread(c *claim) error {
	if c == nil || c.Knew == nil || a.history.Base(c.Writer, c.Key) == c.Knew.Base {
		return nil
	}
	err := a.history.SetBase(c.Writer, c.Key, c.Knew.Base)
	if err == nil && c.Knew.Base == "" && c.Knew.Glimpse != "" {
		err = a.history.SetGlimpse(c.Writer, c.Key, "", c.Knew.Glimpse)
	}
	return stateFailure(err)
}

// landInView credits nothing: the view has booked the tool's write, so no other change may be taken for it.
func (l landing) landInView() error {
	if err := l.land(true); err != nil {
		return err
	}
	c := l.claim
	if c == nil || c.Knew == nil {
		return nil
	}
	var change *history.Record
	for r := range l.history.Backward(c.Key) {
		if r.Seq <= c.After {
			break
		} else if r.Writer == c.Writer {
			change = r
		}
	}
	previous := c.Found
	if change != nil {
		previous = l.versionBefore(change)
	}
	switch replaces := l.write.Content != nil || l.write.Removes; {
	case replaces && change != nil && l.leftUnmerged(change):
		if err := l.flagLateSave(change, previous); err != nil {
			return errUnrecorded(c.Key, err)
		}
	case !replaces && previous != "" && !l.sameText(c.Key, c.Knew.Base, previous):
		return l.unread(c) // a targeted change advances only a base that was current
	}
	return nil
}

func (l landing) leftUnmerged(change *history.Record) bool {
	left, held := l.storedSide(change.Version)
	return !left.exists || held && l.write.Content != nil && conflicts.SameText(change.Path, left.content, []byte(*l.write.Content))
}
