package workspace

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	contextmd "github.com/tandem/tandem/context"
)

const (
	// listOverhead is the tokens of a list's own fields, with its cursors.
	listOverhead = 80
	// sharers is how many files at most the rest of a budget is kept for, so that one long diff crowds none out.
	sharers = 3
)

func tokensOf(value any) int {
	text, _ := json.Marshal(value) // of our own types
	return contextmd.Tokens(string(text)) + 1
}

// answer fills a page, in order, until the budget or the limit is reached.
func (q *inquiry) answer() *ChangeList {
	list := &ChangeList{Changes: []Change{}, Cursor: q.w.feed.cursorAt(q.upTo), First: q.first, Warnings: slices.Concat(q.warnings, q.w.settingsWarnings())}
	keyed := map[string]*item{}
	var keys []string
	for _, it := range q.items() {
		if key := it.key(); it.place != 0 && key > q.after {
			keyed[key], keys = it, append(keys, key)
		}
	}
	slices.Sort(keys)
	left := math.MaxInt
	if q.req.Budget > 0 {
		left = q.req.Budget - listOverhead - tokensOf(list.Warnings)
	}
	for i, key := range keys {
		it := keyed[key]
		if len(list.Changes) > 0 && (q.req.isFull(len(list.Changes)+1) || it.leastTokens() > left) {
			list.Cut, list.Omitted = cutAfter(fmt.Sprintf("%s %d %s %s", q.w.feed.cursorAt(q.from), q.upTo, keys[i-1], q.scope)), len(keys)-i
			break
		}
		if q.describe(it) {
			it.fit(left / min(len(keys)-i, sharers))
			list.Changes, left = append(list.Changes, it.Change), left-tokensOf(it.Change)
		}
	}
	return list
}

// leastTokens is the room without which an item is left for the next page.
func (it *item) leastTokens() int {
	const shortComment = 100 // what fitComment may leave of the quote and the last message
	if it.Comment != nil {
		return tokensOf(it.Change) + shortComment
	}
	return tokensOf(it.Change)
}

// describe makes the diff, and reports false if the file has only been stamped.
func (q *inquiry) describe(it *item) bool {
	if it.Comment != nil {
		q.describeComment(it)
		return true
	}
	if it.Type == EventUnlink && !it.Read {
		return true // there is no point in reading what is gone
	}
	differs := false
	for _, run := range it.runs {
		before, heldBefore := q.w.storedSide(run[0])
		after, heldAfter := q.w.storedSide(run[1])
		if !heldBefore || !heldAfter {
			differs = true
		} else if !before.saysTheSame(it.Path, after) {
			it.Diff, differs = it.Diff+conflicts.DiffText(it.Path, "before", "after", q.w.veil(it.Path, before.content), q.w.veil(it.Path, after.content)), true
		}
	}
	return differs || it.Type != EventChange
}

// fit cuts the diff at a line, or failing that within one, until the item takes no more than tokens.
func (it *item) fit(tokens int) {
	const head, leastUseful = len("--- before\n+++ after\n@@ -1,1 +1,1 @@\n"), 24
	if it.Comment != nil {
		it.fitComment(tokens)
		return
	}
	whole := it.Diff
	if whole == "" || len(whole)/16 < tokens && tokensOf(it.Change) <= tokens {
		return
	}
	it.Diff, it.DiffCut = "", true
	room := tokens - tokensOf(it.Change)
	for size := min(len(whole), 4*room); size > head+leastUseful; size = size * 9 / 10 {
		part := strings.ToValidUTF8(whole[:size], "")
		if end := strings.LastIndexByte(part, '\n'); end > size/2 {
			part = part[:end]
		}
		if part += "\n"; tokensOf(part) <= room {
			it.Diff = part
			return
		}
	}
}
