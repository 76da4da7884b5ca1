package conflicts

import (
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/thread"
)

// mergeThread keeps each new comment whole. Merged as prose, two that are alike would become one, or clash.
func mergeThread(s sides[string]) (string, *Clash) {
	parts := each(s, document.Split)
	front, clash := mergeFront(parts)
	if body, onlyAdded := thread.Unite(parts.base.Body, parts.current.Body, parts.incoming.Body); onlyAdded && clash == nil {
		return front + body, nil
	}
	return mergeNote(s)
}
