package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// newItem spells a key and a value for the collection n. A string is quoted as the text like is.
func (n *Node) newItem(key string, value *Node, like string) Item {
	l := n.layout
	item := Item{Key: key, Node: value, home: &layout{style: l.style, block: l.block, column: l.column}}
	switch {
	case n.Kind == Map && l.style.yaml:
		item.head, item.gap = spellString(key, "", !l.block)+":", " "
	case n.Kind == Map:
		item.head = quote(key) + ":"
	case l.block:
		item.head, item.gap = "-", " "
	}
	if !l.style.yaml {
		return item
	}
	if l.block {
		item.Trail = "\n"
	}
	isFlat := value.Kind != Map && !slices.ContainsFunc(value.Items, func(element Item) bool { return element.Node.Kind != Leaf })
	if !l.block || isFlat || len(value.Items) == 0 {
		item.Node = l.style.inline(value, like, !l.block)
		return item
	}
	item.Node = &Node{Kind: value.Kind, layout: &layout{style: l.style, block: true, column: l.column + 2}}
	for _, child := range value.Items {
		item.Node.Items = append(item.Node.Items, item.Node.newItem(child.Key, child.Node, ""))
	}
	if n.Kind == Map {
		item.gap = "\n"
	}
	return item
}

// inline spells a value as YAML on one line.
func (s *style) inline(n *Node, like string, inBrackets bool) *Node {
	if text, ok := n.AsString(); ok {
		return &Node{text: spellString(text, like, inBrackets), value: n.value}
	}
	if n.Kind == Leaf {
		value := n.value
		if at := strings.IndexAny(value, "eE"); at > 0 && value[0] <= '9' && !strings.Contains(value, ".") {
			value = value[:at] + ".0" + value[at:] // without a point, YAML readers take it for a string
		}
		return &Node{text: value, value: value}
	}
	out := &Node{Kind: n.Kind, layout: &layout{style: s}}
	for _, child := range n.Items {
		item := Item{Key: child.Key, Node: s.inline(child.Node, "", true), home: &layout{style: s}}
		if n.Kind == Map {
			item.head = spellString(child.Key, "", true) + ":"
		}
		out.Items = append(out.Items, item)
	}
	return out
}

func needsEscape(r rune) bool {
	return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' || r == '\ufeff' || r == '\ufffe' || r == '\uffff'
}

func spellString(text, like string, inBrackets bool) string {
	switch {
	case strings.ContainsFunc(text, needsEscape), strings.HasPrefix(like, `"`):
	case strings.HasPrefix(like, "'"):
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	case canBeBare(text, inBrackets):
		return text
	}
	var out strings.Builder
	for _, r := range quote(text) {
		if needsEscape(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// canBeBare reports whether text without quotes is that same string to any YAML reader, those of YAML 1.1 too.
func canBeBare(text string, inBrackets bool) bool {
	switch strings.ToLower(text) {
	case "yes", "no", "on", "off", "=", "<<":
		return false
	}
	isBase60 := strings.Contains(text, ":") && strings.Trim(text, "0123456789:._+-") == ""
	if isBase60 || inBrackets && strings.ContainsAny(text, ",[]{}:?") || strings.HasPrefix(text, "---") || strings.HasPrefix(text, "...") {
		return false
	}
	return isSurelyBare(text) || readsBackBare(text)
}

// isSurelyBare spares the parser the usual values: a time, and words or an actor's name.
func isSurelyBare(text string) bool {
	if text != "" && text[0] <= '9' {
		_, err := time.Parse(time.RFC3339, text)
		return err == nil
	}
	isOfName := func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(":-_./ ", r)
	}
	switch first, _ := utf8.DecodeRuneInString(text); strings.ToLower(text) {
	case "true", "false", "null":
		return false
	default:
		return unicode.IsLetter(first) && strings.TrimFunc(text, isOfName) == "" && !strings.Contains(text+" ", ": ") && !strings.HasSuffix(text, " ")
	}
}

func readsBackBare(text string) bool {
	var doc yaml.Node
	if yaml.Unmarshal([]byte("key: "+text), &doc) != nil {
		return false
	}
	value := doc.Content[0].Content[1]
	return value.Value == text && (value.Tag == "!!str" || value.Tag == "!!timestamp")
}

// Guess reads a value that a person typed: JSON or YAML's brackets if it is
// those, and otherwise a string, as a [[wikilink]] or a {{placeholder}} is.
func Guess(text string) *Node {
	isLink := strings.HasPrefix(text, "[[") && strings.HasSuffix(text, "]]") && strings.Count(text, "[[") == 1
	t, err := ParseJSON(text)
	_, isOverLimit := errors.AsType[*LimitError](err)
	switch {
	case isOverLimit:
		return &Node{text: text, value: text} // for whoever reads its JSON to refuse
	case isLink && (err != nil || !strings.ContainsAny(text, `",`)):
	case err == nil && t.Root.Kind == Leaf && t.Root.text != text:
	case strings.ContainsAny(text, "eE") && strings.Trim(text, "0123456789eE") == "": // an id such as 1234e56
	case err == nil:
		return t.Root
	case strings.HasPrefix(text, "[") || strings.HasPrefix(text, "{"):
		if t, err = ParseYAML(text); err == nil && t.Root.Kind != Leaf && !t.Root.isBlock() && strings.TrimSpace(t.trail+t.After) == "" {
			return t.Root.plain()
		}
	}
	return String(text)
}
