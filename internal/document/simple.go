package document

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

const (
	maxSimpleKeySize = 100
	maxSimpleDepth   = 8
)

// simpleYAML is yamlToJSON for the YAML that nearly all frontmatter is: maps and lists of
// values that fit on one line. At anything else it gives up, and yaml.v3 decides. That is
// ten times slower, and would be the largest part of indexing a folder.
func simpleYAML(text string) (_ json.RawMessage, ok bool) {
	for _, r := range text {
		if r < ' ' && r != '\n' || r >= 0x7f && (r < 0xa0 || r == 0x2028 || r == 0x2029 || r == 0xfeff || r >= utf8.RuneError && r <= 0xffff) {
			return nil, false
		}
	}
	p := simpleParser{rest: text, out: make([]byte, 0, len(text)+len(text)/4+16)}
	if p.advance(); p.indent != 0 || !p.mapping(0, 0) || p.indent >= 0 {
		return nil, false
	}
	return slices.Clone(p.out), true
}

// IsSimpleYAML reports whether text is a valid map whose every value, or item of a value, is on one line and refers to no other.
func IsSimpleYAML(text string) bool {
	_, ok := simpleYAML(text)
	return ok
}

type simpleParser struct {
	// line is without its indent, which is -1 at the end.
	line, rest string
	indent     int
	out        []byte
}

func (p *simpleParser) advance() {
	for p.rest != "" {
		var line string
		line, p.rest, _ = strings.Cut(p.rest, "\n")
		p.line = strings.TrimLeft(line, " ")
		if p.indent, p.line = len(line)-len(p.line), strings.TrimRight(p.line, " "); p.line != "" && p.line[0] != '#' {
			return
		}
	}
	p.line, p.indent = "", -1
}

func (p *simpleParser) mapping(indent, depth int) bool {
	keys := map[string]bool{}
	for mark := byte('{'); p.indent == indent; mark = ',' {
		key, value, ok := strings.Cut(p.line, ":")
		if !ok || !isSimpleKey(key) || value != "" && value[0] != ' ' || keys[key] {
			return false
		}
		keys[key], p.out = true, append(appendString(append(p.out, mark), key), ':')
		switch p.advance(); {
		case value != "":
			ok = p.value(strings.TrimLeft(value, " "))
		case p.indent >= indent && strings.HasPrefix(p.line, "- "):
			ok = p.list(p.indent)
		case p.indent > indent:
			ok = depth < maxSimpleDepth && p.mapping(p.indent, depth+1)
		default:
			p.out = append(p.out, "null"...)
		}
		if !ok {
			return false
		}
	}
	p.out = append(p.out, '}')
	return p.indent < indent
}

func isSimpleKey(key string) bool {
	for i, c := range []byte(key) {
		if isLetter := c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_'; !isLetter && (i == 0 || c != '-' && c != ' ' && (c < '0' || c > '9')) {
			return false
		}
	}
	return key != "" && len(key) <= maxSimpleKeySize && key[len(key)-1] != ' '
}

func (p *simpleParser) list(indent int) bool {
	for mark := byte('['); p.indent == indent && strings.HasPrefix(p.line, "- "); mark = ',' {
		if p.out = append(p.out, mark); !p.value(strings.TrimLeft(p.line[2:], " ")) {
			return false
		}
		p.advance()
	}
	p.out = append(p.out, ']')
	return p.indent <= indent
}

func (p *simpleParser) value(text string) bool {
	inner, isList := strings.CutPrefix(text, "[")
	if !isList {
		return p.scalar(text)
	}
	inner, isClosed := strings.CutSuffix(inner, "]")
	p.out = append(p.out, '[')
	for inner = strings.Trim(inner, " "); inner != ""; {
		item, _, _ := strings.Cut(inner, ",")
		end := len(item)
		if quote := inner[0]; quote == '"' || quote == '\'' {
			end = strings.IndexByte(inner[1:], quote) + 2
		} else if strings.ContainsAny(item, "[]{}?:#") {
			return false
		}
		rest, goesOn := strings.CutPrefix(strings.TrimLeft(inner[end:], " "), ",")
		if !p.scalar(strings.TrimRight(inner[:end], " ")) {
			return false
		}
		if inner = strings.TrimLeft(rest, " "); goesOn != (inner != "") {
			return false
		} else if goesOn {
			p.out = append(p.out, ',')
		}
	}
	p.out = append(p.out, ']')
	return isClosed
}

func (p *simpleParser) scalar(text string) bool {
	if text == "" {
		return false
	}
	if quote := text[0]; quote == '"' || quote == '\'' {
		inner, isClosed := strings.CutSuffix(text[1:], text[:1])
		p.out = appendString(p.out, inner)
		return isClosed && strings.IndexByte(inner, quote) < 0 && (quote == '\'' || !strings.Contains(inner, `\`))
	}
	p.out = appendScalar(p.out, &yaml.Node{Kind: yaml.ScalarNode, Value: text})
	return strings.IndexByte("-?:,[]{}#&*!|>%@`<", text[0]) < 0 && !strings.Contains(text, ": ") && !strings.Contains(text, " #") && !strings.HasSuffix(text, ":")
}
