package markdown

import (
	"strings"

	"github.com/yuin/goldmark/ast"
)

// HeadingLine returns the line, counted from 1, of the first heading that name spells or is the slug of. It is 0 if there is none.
func HeadingLine(note, name string) (line int) {
	start, wanted := bodyStart(note), AnchorKey(name)
	body := []byte(note[start:])
	walk(body, func(node ast.Node) {
		if line > 0 || node.Kind() != ast.KindHeading || node.Lines().Len() == 0 {
			return
		}
		heading := strings.TrimSpace(string(node.Lines().Value(body)))
		if heading == name || wanted != "" && (AnchorKey(heading) == wanted || AnchorKey(decoration().ReplaceAllString(heading, "")) == wanted) {
			line = 1 + strings.Count(note[:start+node.Lines().At(0).Start], "\n")
		}
	})
	return line
}
