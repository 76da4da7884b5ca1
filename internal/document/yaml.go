package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// maxExpanded bounds the conversion, since a yaml.Node accepts alias bombs.
const (
	maxExpanded = 8 * MaxFrontmatter
	// maxAliased is in values, each of which costs far more than its bytes.
	maxAliased = 250_000
)

// YAMLError takes the line number out of one of yaml.v3's messages.
func YAMLError(message string) *SyntaxError {
	message = strings.TrimPrefix(message, "yaml: ")
	if where, reason, ok := strings.Cut(message, ": "); ok {
		if line, err := strconv.Atoi(strings.TrimPrefix(where, "line ")); err == nil {
			return &SyntaxError{Line: line, Reason: reason}
		}
	}
	return &SyntaxError{Line: 1, Reason: message} // it leaves the first line's number out
}

// locateYAMLError finds the first line by which text has that fault. yaml.v3 names the start of the block that it is in, or the line before.
func locateYAMLError(text string, err error) *SyntaxError {
	const largest = 64 << 10
	e, lines := YAMLError(err.Error()), slices.Collect(strings.Lines(text))
	if len(text) > largest || e.Line > len(lines) {
		return e
	}
	later := sort.Search(len(lines)-e.Line+1, func(n int) bool {
		err := yaml.Unmarshal([]byte(strings.Join(lines[:e.Line+n], "")), new(yaml.Node))
		return err != nil && YAMLError(err.Error()).Reason == e.Reason
	})
	if e.Line+later <= len(lines) {
		e.Line += later
	}
	return e
}

// SingleYAML returns the root of the one document in text, or nil if there is none. A second one, which would go unread, is an error.
func SingleYAML(text string) (root *yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, locateYAMLError(text, err)
		case doc.Content[0].Tag == "!!null" && doc.Content[0].Value == "":
		case root != nil:
			return nil, &SyntaxError{Line: doc.Line, Reason: "a second document starts here; remove the ---"}
		default:
			root = doc.Content[0]
		}
	}
}

// yamlToJSON walks the nodes itself. Decoding to a map is quadratic in the keys,
// loses their order, and rewrites values such as 2026-01-02, 1.10 and 010.
func yamlToJSON(data []byte) (json.RawMessage, error) {
	if len(bytes.TrimSpace(data)) == 0 {
		return json.RawMessage("{}"), nil
	}
	var doc yaml.Node
	if err := yaml.Unmarshal(data, &doc); err != nil {
		return nil, locateYAMLError(string(data), err)
	}
	if len(doc.Content) == 0 || doc.Content[0].Kind != yaml.MappingNode {
		return nil, errProse
	}
	return NodeJSON(doc.Content[0])
}

// NodeJSON converts parsed YAML. It refuses duplicate keys, cycles and alias bombs.
func NodeJSON(node *yaml.Node) (json.RawMessage, error) {
	var c yamlConverter
	if err := c.value(node, 0); err != nil {
		return nil, err
	}
	return bytes.Clone(c.out), nil
}

type yamlConverter struct {
	out  []byte
	work int
	// aliased counts the values that were reached through an alias, of which inAliases are being followed.
	aliased, inAliases int
}

func (c *yamlConverter) spend(node *yaml.Node, depth int) error {
	if c.work += 1 + len(node.Value); c.work > maxExpanded {
		return &SyntaxError{Line: node.Line, Reason: "aliases expand to more than 8 MiB"}
	}
	if c.aliased += min(c.inAliases, 1); c.aliased > maxAliased {
		return &SyntaxError{Line: node.Line, Reason: "aliases expand to more than 250,000 values"}
	}
	if depth > maxDepth {
		return &SyntaxError{Line: node.Line, Reason: tooDeep + ", or an alias refers to itself"}
	}
	return nil
}

func (c *yamlConverter) value(node *yaml.Node, depth int) error {
	if err := c.spend(node, depth); err != nil {
		return err
	}
	switch node.Kind {
	case yaml.AliasNode:
		c.inAliases++
		defer func() { c.inAliases-- }()
		return c.value(node.Alias, depth+1)
	case yaml.MappingNode:
		c.out = append(c.out, '{')
		if err := c.members(node, map[string]bool{}, depth); err != nil {
			return err
		}
		c.out = append(c.out, '}')
	case yaml.SequenceNode:
		c.out = append(c.out, '[')
		for i, item := range node.Content {
			if i > 0 {
				c.out = append(c.out, ',')
			}
			if err := c.value(item, depth+1); err != nil {
				return err
			}
		}
		c.out = append(c.out, ']')
	default:
		c.out = appendScalar(c.out, node)
	}
	return nil
}

// members writes the keys of mapping that are not in written, then those that it merges with `<<`.
func (c *yamlConverter) members(mapping *yaml.Node, written map[string]bool, depth int) error {
	var merged []*yaml.Node
	own := make(map[string]bool, len(mapping.Content)/2)
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key, value := mapping.Content[i], mapping.Content[i+1]
		if err := c.spend(key, depth); err != nil {
			return err
		}
		switch {
		case key.Kind != yaml.ScalarNode:
			return &SyntaxError{Line: key.Line, Reason: "a key is not plain text, as happens with an unquoted {{placeholder}}"}
		case own[key.Value]:
			return &SyntaxError{Line: key.Line, Reason: fmt.Sprintf("the key %q appears twice", key.Value)}
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case !written[key.Value]:
			if len(written) > 0 {
				c.out = append(c.out, ',')
			}
			written[key.Value] = true
			c.out = append(appendString(c.out, key.Value), ':')
			if err := c.value(value, depth+1); err != nil {
				return err
			}
		}
		own[key.Value] = true
	}
	for _, source := range merged {
		outside := c.inAliases
		if source.Kind == yaml.AliasNode {
			source, c.inAliases = source.Alias, outside+1
		}
		if source.Kind != yaml.MappingNode {
			return &SyntaxError{Line: source.Line, Reason: "<< merges something other than a mapping"}
		}
		if err := c.spend(source, depth); err != nil {
			return err
		}
		if err := c.members(source, written, depth+1); err != nil {
			return err
		}
		c.inAliases = outside
	}
	return nil
}

// appendScalar keeps the author's spelling. What JSON would spell differently
// (010, 0x1F, an id such as 1234e56) stays a string.
func appendScalar(out []byte, node *yaml.Node) []byte {
	text := node.Value
	switch node.ShortTag() {
	case "!!null":
		return append(out, "null"...)
	case "!!bool":
		if lower := strings.ToLower(text); lower == "true" || lower == "false" {
			return append(out, lower...)
		}
	case "!!int", "!!float":
		_, err := strconv.ParseFloat(text, 64)
		if err == nil && json.Valid([]byte(text)) && (strings.Contains(text, ".") || !strings.ContainsAny(text, "eE")) {
			return append(out, text...)
		}
	}
	return appendString(out, text)
}

func appendString(out []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' || r > '~' || r == '"' || r == '\\' || r == '<' || r == '>' || r == '&'
	}) {
		return append(append(append(out, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // cannot fail on a string
	return append(out, quoted...)
}
