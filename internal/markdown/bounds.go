package markdown

import (
	"bytes"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// What one note may cost. Each is far beyond what people write, and takes well under a second.
const (
	maxDepth = 64
	// maxMarkWork is in marks times bytes of their block, since a mark may look at all of it for its partner.
	maxMarkWork = 300_000_000
	// maxCells counts the cells that short rows are filled up with, too.
	maxCells = 200_000
	// maxPaired limits escaped pipes and definitions, each of which goldmark compares with all the others.
	maxPaired = 5000
)

// Bounds are a parser's options that leave as plain text what would take more than linear time.
func Bounds() []parser.Option {
	return []parser.Option{
		parser.WithBlockParsers(util.Prioritized(depthBound{parser.NewParagraphParser()}, 0)),
		parser.WithParagraphTransformers(util.Prioritized(paragraphBound{}, 0)),
		parser.WithInlineParsers(util.Prioritized(markBound{}, -1)),
	}
}

// Bounded reports whether Bounds left something plain in a parse.
func Bounded(pc parser.Context) bool { return spentIn(pc).isOver }

type spent struct {
	markWork, cells, paired int
	isOver                  bool
	block                   ast.Node
	isBlockPlain            bool
}

var spentKey = parser.NewContextKey()

func spentIn(pc parser.Context) *spent {
	return pc.ComputeIfAbsent(spentKey, func() any { return &spent{} }).(*spent)
}

// depthBound opens a paragraph where one more container would be too deep.
type depthBound struct{ parser.BlockParser }

func (depthBound) Trigger() []byte { return []byte(">-+*:[0123456789") }

func (depthBound) CanInterruptParagraph() bool { return true }

func (b depthBound) Open(parent ast.Node, reader text.Reader, pc parser.Context) (ast.Node, parser.State) {
	depth := 0
	for node := parent; node != nil; node = node.Parent() {
		depth++
	}
	if depth < maxDepth || parent.Kind() == ast.KindList {
		return nil, parser.NoChildren
	}
	spentIn(pc).isOver = true
	return b.BlockParser.Open(parent, reader, pc)
}

// paragraphBound turns into code what would be too large a table, or too many definitions.
type paragraphBound struct{}

func (paragraphBound) Transform(node *ast.Paragraph, reader text.Reader, pc parser.Context) {
	columns, paired := 0, 0
	for _, segment := range node.Lines().Sliced(0, node.Lines().Len()) {
		line := segment.Value(reader.Source())
		columns = max(columns, bytes.Count(line, []byte("|")))
		paired += bytes.Count(line, []byte(`\|`)) + bytes.Count(line, []byte("]:"))
	}
	s, cells := spentIn(pc), columns*node.Lines().Len()
	if s.cells+cells <= maxCells && s.paired+paired <= maxPaired {
		s.cells, s.paired = s.cells+cells, s.paired+paired
		return
	}
	code := ast.NewCodeBlock()
	code.SetLines(node.Lines())
	node.Parent().ReplaceChild(node.Parent(), node, code)
	s.isOver = true
}

const marks = "[]()<*_~=`$^@#{"

// markBound takes each line as text in a block that has too many marks.
type markBound struct{}

func (markBound) Trigger() []byte { return []byte(marks + "!") }

func (markBound) Parse(parent ast.Node, block text.Reader, pc parser.Context) ast.Node {
	s := spentIn(pc)
	if s.block != parent {
		content, count := parent.Lines().Value(block.Source()), 0
		for i := range len(marks) {
			count += bytes.Count(content, []byte{marks[i]})
		}
		work := int64(count) * int64(len(content))
		if s.block, s.isBlockPlain = parent, work > int64(maxMarkWork-s.markWork); s.isBlockPlain {
			s.isOver = true
		} else {
			s.markWork += int(work)
		}
	}
	if !s.isBlockPlain {
		return nil
	}
	line, segment := block.PeekLine()
	size := len(bytes.TrimRight(line, "\n"))
	block.Advance(size)
	return ast.NewRawTextSegment(segment.WithStop(segment.Start + size))
}
