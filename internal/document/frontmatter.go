package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/adrg/frontmatter"
)

// MaxFrontmatter is the size in bytes above which frontmatter is not parsed.
const MaxFrontmatter = 1 << 20

// SyntaxError says why and where a file does not parse.
type SyntaxError struct {
	Line   int // from 1; 0 if unknown
	Reason string
}

func (e *SyntaxError) Error() string {
	if e.Line == 0 {
		return e.Reason
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Reason)
}

// errProse marks text between two horizontal rules, which only looks like frontmatter.
var errProse = errors.New("not frontmatter")

// Note is a Markdown file taken apart.
type Note struct {
	// Frontmatter is a JSON object with its keys in the file's order, or nil.
	Frontmatter json.RawMessage
	// Body is what follows valid frontmatter, or else the whole text.
	Body string
}

var formats = []*frontmatter.Format{
	format("---", "---", yamlToJSON),
	format("---yaml", "---", yamlToJSON),
	format("+++", "+++", tomlToJSON),
	format("---toml", "---", tomlToJSON),
	format(";;;", ";;;", jsonObject),
	format("---json", "---", jsonObject),
	bracesFormat(),
}

func format(start, end string, convert func([]byte) (json.RawMessage, error)) *frontmatter.Format {
	return frontmatter.NewFormat(start, end, func(data []byte, into any) (err error) {
		*into.(*json.RawMessage), err = convert(data)
		return err
	})
}

// bracesFormat is Hugo's JSON frontmatter, whose fences are the object's own braces.
func bracesFormat() *frontmatter.Format {
	f := format("{", "}", jsonObject)
	f.UnmarshalDelims = true
	return f
}

// ParseNote splits decoded Markdown into frontmatter and body. With broken
// frontmatter it returns a *SyntaxError, and a Note that is all body.
func ParseNote(text string) (Note, error) {
	text = WithLF(text)
	whole := Note{Body: text}
	b, found := findBlock(text)
	if !found {
		return whole, nil
	}
	if !b.closed {
		if first, _, _ := strings.Cut(b.inner, "\n"); !looksLikeKey(first, 1) {
			return whole, nil
		}
		return whole, &SyntaxError{Line: b.line, Reason: fmt.Sprintf("the block is never closed with %q", b.format.End)}
	}
	if len(b.inner) > MaxFrontmatter {
		return whole, &SyntaxError{Line: b.line, Reason: "the block is larger than 1 MiB"}
	}
	fields, err := b.parse()
	if err == nil {
		return Note{Frontmatter: fields, Body: b.body}, nil
	}
	if errors.Is(err, errProse) || !hasKey(b.inner) {
		return whole, nil
	}
	syntax, ok := errors.AsType[*SyntaxError](err)
	if !ok {
		syntax = &SyntaxError{Reason: err.Error()}
	}
	syntax.Line += b.line
	if b.format.UnmarshalDelims {
		syntax.Line = max(syntax.Line-1, b.line)
	}
	return whole, syntax
}

// block is fenced text at the top of a note.
type block struct {
	format      *frontmatter.Format
	line        int // of the opening fence
	start       int // of inner
	inner, body string
	closed      bool
	// indentedFence is set when a value, such as a block scalar, holds a line
	// that the frontmatter package would take for the closing fence.
	indentedFence bool
}

// findBlock accepts fences only in the first column.
func findBlock(text string) (b block, found bool) {
	offset := 0
	for line := range strings.Lines(text) {
		fence := strings.TrimRight(line, " \t\n")
		offset += len(line)
		switch {
		case b.format == nil:
			b.line++
			if fence == "" {
				continue
			}
			for _, f := range formats {
				if f.Start == fence {
					b.format, b.start = f, offset
				}
			}
			if b.format == nil {
				return b, false
			}
		case fence == b.format.End, fence == "..." && b.format.End == "---":
			b.inner, b.body, b.closed = text[b.start:offset-len(line)], text[offset:], true
			return b, true
		case strings.TrimSpace(fence) == b.format.End:
			b.indentedFence = true
		}
	}
	b.inner = text[b.start:]
	return b, b.format != nil
}

func (b block) parse() (fields json.RawMessage, err error) {
	if b.format.Start == "---" {
		if fields, ok := simpleYAML(b.inner); ok {
			return fields, nil
		}
	}
	fenced := b.format.Start + "\n" + b.inner + b.format.End + "\n"
	switch {
	case !b.indentedFence:
		_, err = frontmatter.MustParse(strings.NewReader(fenced), &fields, formats...)
	case b.format.UnmarshalDelims:
		err = b.format.Unmarshal([]byte(fenced), &fields)
	default:
		err = b.format.Unmarshal([]byte(b.inner), &fields)
	}
	return fields, err
}

func hasKey(text string) bool {
	for line := range strings.Lines(text) {
		if looksLikeKey(line, 3) {
			return true
		}
	}
	return false
}

// looksLikeKey matches `name:`, `"name":` and `name =`, with a name of at most so many words.
func looksLikeKey(line string, words int) bool {
	end := strings.IndexAny(line, ":=")
	if end < 0 || strings.HasPrefix(line[end:], "://") {
		return false
	}
	name := strings.Trim(line[:end], " \t\"'")
	return name != "" && strings.Count(name, " ") < words && !strings.ContainsAny(name, "#*[<`")
}

// Heading returns the body's first line if that is a top-level heading.
func (n Note) Heading() string {
	first, _, _ := strings.Cut(strings.TrimLeft(n.Body, " \t\n"), "\n")
	if title, ok := strings.CutPrefix(first, "# "); ok {
		return strings.Clone(strings.TrimSpace(title))
	}
	return ""
}
