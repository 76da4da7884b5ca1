package conflicts

import (
	"iter"
	"path"
	"regexp"
	"strings"
	"sync"
)

// copyMark matches what sync services put before a file's extension.
var copyMark = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)\.sync-conflict-\d{8}-\d{6}(-[A-Z0-9]{7})?` + // Syncthing
		`| \(([^()]|\([^()]*\))*conflicted copy([^()]|\([^()]*\))*\)` + // Dropbox, Nextcloud and Obsidian
		`|_conflict-\d{8}-\d{6}` + // ownCloud
		`| \(conflict\)`)
})

// OriginalOf returns the file of which name is a sync service's conflict copy, if the name says that it is one.
func OriginalOf(name string) (original string, ok bool) {
	dir, base := path.Split(name)
	if !strings.Contains(strings.ToLower(base), "conflict") {
		return "", false
	}
	plain := copyMark().ReplaceAllString(base, "")
	return dir + plain, plain != base && plain != ""
}

var numberMark = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(.+) (?:[2-9]|\([1-9]\))(\.[^. ]+)?$`) })

// NumberedOriginalOf is OriginalOf for iCloud's "n 2.md". That is also an ordinary name, so it is no more than a hint.
func NumberedOriginalOf(name string) (original string, ok bool) {
	dir, base := path.Split(name)
	parts := numberMark().FindStringSubmatch(base)
	if parts == nil {
		return "", false
	}
	return dir + parts[1] + parts[2], true
}

// Ancestor returns the index of the latest of a file's revisions that other, which
// was made elsewhere, has seen. past is newest first. In doubt it goes further
// back, which can make a merge clash but cannot make it drop text.
func Ancestor(name string, other []byte, past iter.Seq[[]byte]) (index int) {
	save, ok := sampleOf(name, Revision{Content: other})
	var after sample
	budget := maxInspected
	index = -1
	for content := range past {
		before, isText := sampleOf(name, Revision{Content: content})
		if ok && isText && index >= 0 && judge(before, after, save, &budget) == kept && keepsAdditions(before, after, save) {
			break
		}
		index, after = index+1, before
	}
	return index
}

// keepsAdditions is stricter than judge: no line that the change added may be wholly missing from save.
func keepsAdditions(before, after, save sample) bool {
	if save.mark.At != "" && save.mark == after.mark && save.mark != before.mark {
		return true
	}
	old, saved := tally(piecesOf(before.text)), tally(piecesOf(save.text))
	for _, e := range editsOf(linesOf(before.text), linesOf(after.text)) {
		for _, line := range e.with {
			novel, found := 0, 0
			for _, word := range piecesOf(line) {
				if old[word] == 0 {
					novel, found = novel+1, found+min(saved[word], 1)
				}
			}
			if 2*found < novel || novel == 0 && !strings.Contains(save.text, strings.TrimSpace(line)) {
				return false
			}
		}
	}
	return true
}
