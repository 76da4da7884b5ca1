package render

import (
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

const (
	maxValues    = 20_000
	maxJSONDepth = 64
	// openValues is how many values are unfolded at first.
	openValues = 200
)

var errTooMany = errors.New("too many values")

// JSON shows a value as a tree that folds, with its keys in their order and its numbers as they are spelled.
func JSON(name, text string) Output {
	asSource := func(notice string) Output {
		plain := Code(name, text, nil)
		plain.Notice = strings.TrimSpace(notice + " " + plain.Notice)
		return plain
	}
	const tooLarge = "This file is too large or too deep for a tree, so it is shown as text."
	if len(text) > MaxText {
		return asSource(tooLarge)
	}
	var invalid *document.SyntaxError
	if errors.As(document.CheckJSON([]byte(text)), &invalid) {
		plain := asSource("")
		plain.Fault = either(document.AllowsComments(name), "", "This is not valid JSON: "+invalid.Error()+".")
		return plain
	}
	t := jsonTree{source: newSource(text, 0), decoder: json.NewDecoder(strings.NewReader(text))}
	t.decoder.UseNumber()
	tree, err := t.value("", 0)
	if err != nil {
		return asSource(tooLarge)
	}
	return Output{HTML: template.HTML(`<ul class="json">` + tree + "</ul>")}
}

type jsonTree struct {
	*source
	decoder *json.Decoder
	values  int
}

// value renders the next value as a list item. key is empty in an array.
func (t *jsonTree) value(key string, depth int) (string, error) {
	if t.values++; t.values > maxValues || depth > maxJSONDepth {
		return "", errTooMany
	}
	token, err := t.decoder.Token()
	if err != nil {
		return "", err
	}
	start, content := int(t.decoder.InputOffset())-1, ""
	switch token := token.(type) {
	case json.Delim:
		if content, err = t.members(token, key, depth); err != nil {
			return "", err
		}
	case string:
		content = key + `<span class="hl-string">"` + escape(token) + `"</span>`
	default:
		content = key + `<span class="hl-constant">` + either(token == nil, "null", fmt.Sprint(token)) + "</span>"
	}
	end := int(t.decoder.InputOffset())
	lines := lineRange{t.lineAt(start), t.lineAt(end - 1)}
	// A branch has no sum, so that it is kept, folded or not, when something in it changes.
	if strings.HasPrefix(content, "<details") {
		return fmt.Sprintf(`<li data-lines="%s"%s>%s</li>`, lines, attribute("data-key", either(key == "", "", Sum(key))), content), nil
	}
	return fmt.Sprintf(`<li data-lines="%s" data-sum="%s">%s</li>`, lines, Sum(content), content), nil
}

func (t *jsonTree) members(open json.Delim, key string, depth int) (string, error) {
	var items strings.Builder
	isOpen, count := t.values <= openValues, 0
	for ; t.decoder.More(); count++ {
		label := ""
		if open == '{' {
			name, err := t.decoder.Token()
			if err != nil {
				return "", err
			}
			label = `<span class="key">` + escape(either(name == "", `""`, fmt.Sprint(name))) + ":</span> "
		}
		item, err := t.value(label, depth+1)
		if err != nil {
			return "", err
		}
		items.WriteString(item)
	}
	closing, err := t.decoder.Token()
	if count == 0 {
		return fmt.Sprintf(`%s<span class="size">%s%s</span>`, key, open, closing), err
	}
	size := fmt.Sprintf("%s %d %s%s %s", open, count, either(open == '{', "key", "item"), either(count == 1, "", "s"), closing)
	return "<details" + either(isOpen, " open", "") + "><summary>" + key + `<span class="size">` + size + "</span></summary><ul>" + items.String() + "</ul></details>", err
}
