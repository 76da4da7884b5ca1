package document

import (
	"encoding/json"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Fields returns as JSON a note's frontmatter, or all of a JSON or YAML file. It is nil for any other file.
func Fields(name, text string) (json.RawMessage, error) {
	switch {
	case IsMarkdown(name):
		note, err := ParseNote(text)
		if note.Frontmatter == nil && err == nil {
			return json.RawMessage("{}"), nil
		}
		return note.Frontmatter, err
	case IsJSON(name):
		data := []byte(text)
		if err := CheckJSON(data); err != nil {
			return nil, err
		}
		return data, checkDepth(data)
	case IsYAML(name):
		root, err := SingleYAML(text)
		if err != nil || root == nil {
			return json.RawMessage("{}"), err
		}
		return NodeJSON(root)
	}
	return nil, nil
}

// LineOf returns the line of the value in Fields that keys lead to, or of as much of the way as is there.
func LineOf(name, text string, keys []string) (line int) {
	above := 0
	if IsMarkdown(name) {
		parts := Split(text)
		if text, above = parts.Inner, strings.Count(parts.Open, "\n"); strings.HasPrefix(parts.Open, "{") {
			text, above = parts.Front(), 0
		}
	}
	root, err := SingleYAML(strings.ReplaceAll(text, "\t", " ")) // JSON is YAML, but for tabs
	if err != nil || root == nil || root.Kind == yaml.ScalarNode {
		for n, line := range strings.Split(text, "\n") {
			if len(keys) > 0 && strings.HasPrefix(strings.TrimLeft(line, " \t\"["), keys[0]) {
				return above + n + 1
			}
		}
		return 1
	}
	line = 1
	for _, key := range keys {
		items, found := root.Content, (*yaml.Node)(nil)
		if n, err := strconv.Atoi(key); err == nil && root.Kind == yaml.SequenceNode && n < len(items) {
			found, line = items[n], above+items[n].Line
		}
		for i := 0; i+1 < len(items) && root.Kind == yaml.MappingNode; i += 2 {
			if items[i].Value == key {
				found, line = items[i+1], above+items[i].Line
			}
		}
		if root = found; root == nil {
			break
		}
	}
	return line
}
