package markdown

import (
	"cmp"
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tandem/tandem/internal/document"
)

// Names returns the paths of the files that have a Key.
type Names func(key string) []string

// Key is what a file and every link to it have in common: the last part of the name, without case or a note's extension.
func Key(name string) string {
	base := path.Base(name)
	for document.IsMarkdown(base) {
		base = strings.TrimSuffix(base, path.Ext(base))
	}
	return Caseless(base)
}

// Caseless spells alike the names that Obsidian, macOS and Windows take for one.
func Caseless(name string) string { return strings.ToLower(norm.NFC.String(name)) }

// Route is the way by which a link found its file.
type Route int

// The routes.
const (
	Nowhere Route = iota
	// Relative is from the directory of the note that has the link.
	Relative
	// Rooted is from the top of the folder.
	Rooted
	// ByName is by the end of the path.
	ByName
)

// Resolve returns the file that a link in the note source leads to.
//
// Like Obsidian it ignores case, lets .md be left out, and takes a path from the
// top first, then the shortest one that ends so, at or below the note if there is
// one. Only other syntaxes try the note's directory first, since all other programs do.
func Resolve(l Link, source string, names Names) (string, Route) {
	if l.Target == "" {
		return source, Relative
	}
	if strings.HasSuffix(l.Target, "/") {
		return "", Nowhere
	}
	candidates := names(Key(l.Target))
	wanted := []string{l.Target, l.Target + ".md"}
	if path.Ext(l.Target) == "" {
		wanted = []string{l.Target + ".md", l.Target}
	}
	for _, target := range append(wanted, l.Target+".markdown", l.Target+".mdx") {
		if found, route := resolveAmong(candidates, l.Syntax, target, path.Dir(source)); route != Nowhere {
			return found, route
		}
	}
	return "", Nowhere
}

func resolveAmong(candidates []string, syntax Syntax, target, dir string) (string, Route) {
	isRooted, isRelative := strings.HasPrefix(target, "/"), strings.HasPrefix(target, "./") || strings.HasPrefix(target, "../")
	if isRelative || syntax != Wiki && !isRooted {
		if found := spelledLike(candidates, path.Join(dir, target)); found != "" {
			return found, Relative
		}
	}
	if isRelative {
		return "", Nowhere
	}
	if found := spelledLike(candidates, path.Join(".", target)); found != "" {
		return found, Rooted
	}
	if isRooted || syntax == HTML {
		return "", Nowhere
	}
	best, tail := "", "/"+path.Clean(target)
	isFar := func(name string) int {
		if strings.HasPrefix(name, dir) && strings.HasPrefix(name[len(dir):], "/") {
			return 0
		}
		return 1
	}
	depth := strings.Count(tail, "/")
	for _, name := range candidates {
		if SameName(lastParts(name, depth), tail) &&
			(best == "" || cmp.Or(isFar(name)-isFar(best), len(name)-len(best), closerSpelling(name, best, tail)) < 0) {
			best = name
		}
	}
	if best == "" {
		return "", Nowhere
	}
	return best, ByName
}

// lastParts returns the last n parts of name, with the slash before them, or "".
func lastParts(name string, n int) string {
	at := len(name)
	for ; n > 0 && at >= 0; n-- {
		at = strings.LastIndexByte(name[:at], '/')
	}
	if at < 0 {
		return ""
	}
	return name[at:]
}

func spelledLike(candidates []string, wanted string) (best string) {
	for _, name := range candidates {
		if SameName(name, wanted) && (best == "" || closerSpelling(name, best, wanted) < 0) {
			best = name
		}
	}
	return best
}

func closerSpelling(a, b, tail string) int {
	switch exactA, exactB := strings.HasSuffix(a, tail), strings.HasSuffix(b, tail); {
	case exactA == exactB:
		return strings.Compare(a, b)
	case exactA:
		return -1
	}
	return 1
}

// SameName compares the Caseless forms, and mostly without making them.
func SameName(a, b string) bool {
	for i := range min(len(a), len(b)) {
		if x, y := a[i], b[i]; x|y >= 0x80 {
			return Caseless(a) == Caseless(b)
		} else if x|0x20 != y|0x20 && (i+1 == min(len(a), len(b)) || a[i+1]|b[i+1] < 0x80) {
			return false
		}
	}
	return Caseless(a) == Caseless(b)
}
