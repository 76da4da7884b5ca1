package conflicts

import (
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
