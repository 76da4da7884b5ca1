package markdown

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/yuin/goldmark/ast"

	"github.com/tandem/tandem/internal/words"
)

// Anchors are the places in a note that a link can name.
type Anchors struct {
	// Headings are as they are written.
	Headings []string
	keys     map[string]bool
}

var (
	idPattern = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?m)(?:^|\s)(\^[\w-]+)[ \t]*$|\{#([^\s}]+)|\s(?:id|name)=["']([^"']+)`)
	})
	// decoration is what a heading has that its slug does not.
	decoration = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\]\([^)]*\)|\]\[[^\]]*\]|</?[a-z][^>]*>|\{#[^}]*\}`) })
)

// AnchorsOf finds a note's headings, block ids and HTML ids.
func AnchorsOf(note string) Anchors {
	a, body, uses := Anchors{keys: map[string]bool{"top": true, "": true}}, []byte(note[bodyStart(note):]), map[string]int{}
	walk(body, func(node ast.Node) {
		if node.Kind() != ast.KindHeading {
			return
		}
		heading := strings.TrimSpace(string(node.Lines().Value(body)))
		slug := AnchorKey(decoration().ReplaceAllString(heading, ""))
		a.Headings, a.keys[AnchorKey(heading)], a.keys[slug] = append(a.Headings, heading), true, true
		if uses[slug]++; uses[slug] > 1 { // as GitHub numbers repeats
			a.keys[slug+strconv.Itoa(uses[slug]-1)] = true
		}
	})
	for _, groups := range idPattern().FindAllSubmatch(body, -1) {
		a.keys[AnchorKey(string(groups[1])+string(groups[2])+string(groups[3]))] = true
	}
	return a
}

// AnchorKey drops all but the letters and digits, so that a heading equals its slug, whoever made that.
func AnchorKey(text string) string {
	var key []byte
	if strings.HasPrefix(text, "^") {
		key = append(key, '^')
	}
	for w := range words.All(text) {
		if w.Class != words.Symbol {
			key = words.AppendFolded(key, text[w.Start:w.End])
		}
	}
	return string(key)
}

// Has reports whether fragment leads somewhere. It may be a heading below another, as in A#B, or GitHub's L10-L20.
func (a Anchors) Has(fragment string) bool {
	if strings.HasPrefix(fragment, "L") && len(fragment) > 1 && strings.Trim(fragment, "L0123456789-") == "" || a.keys[AnchorKey(fragment)] {
		return true
	}
	for part := range strings.SplitSeq(fragment, "#") {
		if !a.keys[AnchorKey(part)] {
			return false
		}
	}
	return true
}
