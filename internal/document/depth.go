package document

// maxDepth keeps one note from making a whole listing too deep for a JSON parser.
const maxDepth = 100

const tooDeep = "values nest more than 100 deep"

// checkDepth counts the open brackets of JSON or TOML, and the dots of a TOML key.
func checkDepth(data []byte) error {
	line, brackets, dots := 1, 0, 0
	var quote byte
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\n':
			line, dots, quote = line+1, 0, 0
		case quote == '"' && c == '\\':
			i++
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case c == '[' || c == '{':
			brackets++
		case c == ']' || c == '}':
			brackets = max(brackets-1, 0)
		case c == ',' || c == '=':
			dots = 0
		case c == '.':
			dots++
		}
		if brackets+dots > maxDepth {
			return &SyntaxError{Line: line, Reason: tooDeep}
		}
	}
	return nil
}
