package render

import (
	"fmt"
	"html/template"
	"path"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/alecthomas/chroma/v3"
	"github.com/alecthomas/chroma/v3/lexers"
	"github.com/yuin/goldmark/ast"
)

const (
	maxLines = 20_000
	// Colours are a nicety, and lexers are regular expressions that can backtrack. Past these, code is plain.
	maxColoured     = 256 << 10
	maxColouredLine = 4096
	maxColourTime   = time.Second
)

// highlighter colours the code of one file, within one budget.
type highlighter struct {
	size     int
	deadline time.Time
	lexers   map[string]chroma.Lexer
}

func (h *highlighter) hasTime() bool {
	if h.deadline.IsZero() {
		h.deadline = time.Now().Add(maxColourTime)
	}
	return time.Now().Before(h.deadline)
}

// lexer remembers its answers, since chroma tries every file pattern on a name that it does not know.
func (h *highlighter) lexer(language string) chroma.Lexer {
	if _, isKnown := h.lexers[language]; !isKnown && language != "" && h.hasTime() {
		if h.lexers == nil {
			h.lexers = map[string]chroma.Lexer{}
		}
		h.lexers[language] = lexers.Get(language)
	}
	return h.lexers[language]
}

// colour returns code as HTML in which no element spans lines.
func (h *highlighter) colour(lexer chroma.Lexer, code string) string {
	for line := range strings.Lines(code) {
		if len(line) > maxColouredLine {
			return escape(code)
		}
	}
	if lexer == nil || h.size+len(code) > maxColoured || !h.hasTime() {
		return escape(code)
	}
	h.size += len(code)
	tokens, err := lexer.Tokenise(&chroma.TokeniseOptions{State: "root"}, code)
	if err != nil {
		return escape(code)
	}
	var out strings.Builder
	for token := range tokens {
		// What is shown is always the file's own text, even if a lexer adds or drops some.
		value := token.Value[:min(len(token.Value), len(code))]
		if !strings.HasPrefix(code, value) || !h.hasTime() {
			break
		}
		code = code[len(value):]
		class := classOf(token.Type)
		for line := range strings.Lines(value) {
			if text := strings.TrimSuffix(line, "\n"); class != "" && text != "" {
				out.WriteString(`<span class="` + class + `">` + escape(text) + "</span>" + line[len(text):])
			} else {
				out.WriteString(escape(line))
			}
		}
	}
	return out.String() + escape(code)
}

// classOf sorts chroma's many token types into the few colours of static/css/code.css.
func classOf(t chroma.TokenType) string {
	switch {
	case t == chroma.GenericInserted:
		return "hl-added"
	case t == chroma.GenericDeleted:
		return "hl-removed"
	case t.InSubCategory(chroma.LiteralNumber), t == chroma.KeywordConstant, t == chroma.NameConstant, t == chroma.LiteralDate:
		return "hl-constant"
	case t.InCategory(chroma.Keyword), t == chroma.OperatorWord, t == chroma.CommentPreproc, t == chroma.GenericHeading, t == chroma.GenericSubheading:
		return "hl-keyword"
	case t.InCategory(chroma.Comment), t == chroma.GenericPrompt:
		return "hl-comment"
	case t.InCategory(chroma.Literal):
		return "hl-string"
	case t.InSubCategory(chroma.NameFunction), t.InSubCategory(chroma.NameBuiltin), t == chroma.NameClass, t == chroma.NameTag, t == chroma.NameAttribute, t == chroma.NameDecorator:
		return "hl-name"
	}
	return ""
}

func (n *note) code(node ast.Node, entering bool) string {
	if !entering {
		return ""
	}
	language := ""
	if fenced, ok := node.(*ast.FencedCodeBlock); ok {
		language, _, _ = strings.Cut(strings.TrimLeft(string(fenced.Language(n.body)), "{."), "{")
		language, _, _ = strings.Cut(shorten(strings.TrimSuffix(language, "}"), 30), ",")
	}
	code := n.highlighter.colour(n.highlighter.lexer(language), string(node.Lines().Value(n.body)))
	return `<pre tabindex="0"` + attribute("data-language", language) + "><code>" + code + "</code></pre>\n"
}

// Code shows any text with line numbers, coloured as the file's name suggests. author may be nil.
func Code(name, text string, author func(first, last int) Author) (output Output) {
	shown, lines := text[:cutAt(text, MaxText)], 0
	for at := range len(shown) {
		if shown[at] == '\n' {
			if lines++; lines == maxLines {
				shown = shown[:at+1]
				break
			}
		}
	}
	var lexer chroma.Lexer
	if name != "" {
		lexer = lexers.Match(path.Base(name))
	}
	var out strings.Builder
	out.WriteString(`<pre class="source"><code>`)
	number := 0
	for line := range strings.Lines(new(highlighter).colour(lexer, shown)) {
		var by Author
		if number++; author != nil {
			by = author(number, number)
		}
		fmt.Fprintf(&out, `<span class="%s" data-lines="%d-%[2]d" data-sum="%s"%s>%s</span>`,
			escape(strings.TrimSpace("line "+by.Class)), number, Sum(line), attribute("data-author", by.Name), line)
	}
	if output.HTML = template.HTML(out.String() + "</code></pre>"); len(shown) < len(text) {
		output.Notice = "Only the start of the file is shown. Download it for the rest."
	}
	return output
}

// cutAt returns the size of the longest start of text that fits in limit, and splits no character.
func cutAt(text string, limit int) int {
	if len(text) <= limit {
		return len(text)
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return limit
}

func shorten(text string, limit int) string {
	return text[:cutAt(text, limit)] + either(len(text) > limit, "…", "")
}
