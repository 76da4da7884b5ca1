package syntax

import (
	"fmt"
	"strings"
)

const (
	// A value in a tree takes some hundred bytes, however short its text.
	maxValues = 2_000_000
	maxYAML   = 8 << 20
	maxDepth  = 1000
	// maxNewDepth is for a value that is yet to be laid out, whose indentation grows with the square of its depth.
	maxNewDepth = 100
	// maxWork is in items that a batch looks through or shifts. Building a value counts as valueWork of those.
	maxWork   = 200_000_000
	valueWork = maxWork / maxValues
)

// LimitError is for a document or a change that may be valid, but costs too much.
type LimitError struct{ Reason string }

func (e *LimitError) Error() string { return e.Reason }

func errTooMany() error { return &LimitError{"there are more than 2 million values"} }

func errTooDeep(limit int) error {
	return &LimitError{fmt.Sprintf("values nest more than %d deep", limit)}
}

func checkJSONSize(text string) error {
	values, depth := 1, 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i += quotedLength(text[i:]) - 1 // it is closed, since the text is valid
		case ',':
			values++
		case '[', '{':
			if values, depth = values+1, depth+1; depth > maxDepth {
				return errTooDeep(maxDepth)
			}
		case ']', '}':
			depth--
		}
	}
	if values > maxValues {
		return errTooMany()
	}
	return nil
}

// checkYAMLSize has to answer before the library has built its nodes, so it takes each line and comma for a value.
func checkYAMLSize(text string) error {
	if len(text) > maxYAML {
		return &LimitError{"the YAML is larger than 8 MiB"}
	} else if strings.Count(text, "\n")+strings.Count(text, ",") > maxValues {
		return errTooMany()
	}
	return nil
}

func (n *Node) measure() (values, depth int) {
	if n.Kind == Leaf {
		return 1, 0
	}
	for _, item := range n.Items {
		own, below := item.Node.measure()
		values, depth = values+own, max(depth, below)
	}
	return values + 1, depth + 1
}

// CheckNew fails with a *LimitError for a value that is too deep to be put into a document.
func (n *Node) CheckNew() error {
	if _, depth := n.measure(); depth > maxNewDepth {
		return errTooDeep(maxNewDepth)
	}
	return nil
}
