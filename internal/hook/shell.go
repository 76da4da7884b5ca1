package hook

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"mvdan.cc/sh/v3/syntax"
)

// effects is what a command's text says that it does to files. Its paths are absolute, and may be globs.
type effects struct {
	writes []string
	// replaces are those of writes that it empties first.
	replaces []string
	// edits are those that it changes in place.
	edits []string
	// unbounded says that it may write elsewhere too.
	unbounded bool
	// words are whatever in it might name a file.
	words  []string
	prints []printing

	dir string
}

// maxWords bounds the work on a command with a long script in it.
const maxWords = 512

// effectsOf errs towards unbounded, which only means that other evidence decides.
func effectsOf(command, dir string) *effects {
	e := &effects{dir: dir}
	script, err := syntax.NewParser().Parse(strings.NewReader(command), "")
	if e.unbounded = err != nil; err == nil {
		e.walk(script, &view{})
	}
	if e.unbounded { // a script that is given inline names its files in its own way
		for word := range strings.FieldsFuncSeq(command, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("'\"`()[]{},;:=<>|&*?", r) }) {
			e.mention(word)
		}
	}
	return e
}

// walk takes in shown what the agent sees of node's output, which may be nil.
func (e *effects) walk(node syntax.Node, shown *view) {
	syntax.Walk(node, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Stmt:
			e.statement(node, shown)
		case *syntax.Subshell:
			e.apart(shown, node.Stmts...)
		case *syntax.CmdSubst:
			e.apart(nil, node.Stmts...)
		case *syntax.ProcSubst:
			e.apart(nil, node.Stmts...)
		case *syntax.BinaryCmd:
			if node.Op != syntax.Pipe && node.Op != syntax.PipeAll {
				return true
			}
			e.apart(passedOn(node.Y, shown), node.X)
			e.apart(shown, node.Y)
		case *syntax.CallExpr:
			e.print(node, shown)
			e.call(node.Args)
			return true
		default:
			return true
		}
		return false
	})
}

// apart walks what runs in a shell of its own, whose cd ends with it.
func (e *effects) apart(shown *view, statements ...*syntax.Stmt) {
	dir := e.dir
	for _, s := range statements {
		e.statement(s, shown)
	}
	e.dir = dir
}

func (e *effects) statement(s *syntax.Stmt, shown *view) {
	for _, r := range s.Redirs {
		e.redirect(r)
		e.walk(r, nil)
	}
	if redirectsOutput(s) {
		shown = nil
	}
	if s.Cmd != nil {
		e.walk(s.Cmd, shown)
	}
}

func redirectsOutput(s *syntax.Stmt) bool {
	return slices.ContainsFunc(s.Redirs, func(r *syntax.Redirect) bool { return isWrite(r) && (r.N == nil || r.N.Value == "1") })
}

func isWrite(r *syntax.Redirect) bool {
	return slices.Contains([]syntax.RedirOperator{syntax.RdrOut, syntax.AppOut, syntax.RdrInOut, syntax.RdrClob, syntax.RdrAll, syntax.AppAll}, r.Op)
}

// passedOn returns what the agent sees of the input to one stage of a pipeline.
func passedOn(stage *syntax.Stmt, shown *view) *view {
	if call, ok := stage.Cmd.(*syntax.CallExpr); ok && !redirectsOutput(stage) {
		if v, files, ok := viewer(call); ok && len(files) == 0 {
			return v.through(shown)
		}
	}
	return nil
}

func (e *effects) print(call *syntax.CallExpr, shown *view) {
	v, files, ok := viewer(call)
	if seen := v.through(shown); ok && seen != nil {
		for _, name := range files[:min(len(files), maxNamed)] {
			e.prints = append(e.prints, printing{join(e.dir, name), *seen})
		}
	}
}

func (e *effects) mention(word string) {
	// To expand ** would take a walk of the whole folder.
	if name := join(e.dir, word); len(e.words) < maxWords && word != "" && !strings.Contains(word, "**") && !slices.Contains(e.words, name) {
		e.words = append(e.words, name)
	}
}

// literal returns a word without its quotes, unless the shell would put something else in its place. Globs stay.
func literal(parts []syntax.WordPart, quoted bool) (text string, ok bool) {
	for _, part := range parts {
		switch part := part.(type) {
		case *syntax.Lit:
			text += unescape(part.Value, quoted)
		case *syntax.SglQuoted:
			text += part.Value
		case *syntax.DblQuoted:
			inner, ok := literal(part.Parts, true)
			if !ok {
				return "", false
			}
			text += inner
		default:
			return "", false
		}
	}
	return text, true
}

func unescape(text string, quoted bool) string {
	var out strings.Builder
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' && i+1 < len(text) && (!quoted || strings.IndexByte("\"\\$`", text[i+1]) >= 0) {
			i++
		}
		out.WriteByte(text[i])
	}
	return out.String()
}

func (e *effects) redirect(r *syntax.Redirect) {
	target, known := literal(r.Word.Parts, false)
	if r.Op == syntax.RdrIn {
		e.mention(target)
	} else if isWrite(r) {
		if e.unbounded = e.unbounded || !known; known {
			e.write(target)
		}
		if known && r.Op != syntax.AppOut && r.Op != syntax.AppAll && r.Op != syntax.RdrInOut {
			e.replace(target)
		}
	}
}

func (e *effects) write(names ...string) {
	for _, name := range names {
		e.writes = append(e.writes, join(e.dir, name))
	}
}

func (e *effects) replace(names ...string) {
	for _, name := range names {
		e.replaces = append(e.replaces, join(e.dir, name))
	}
}

func (e *effects) edit(names ...string) {
	for _, name := range names {
		e.edits = append(e.edits, join(e.dir, name))
	}
}

func (e *effects) call(words []*syntax.Word) {
	if len(words) == 0 {
		return
	}
	program, _ := literal(words[0].Parts, false)
	var flags, operands []string
	known := true
	for _, word := range words[1:] {
		text, ok := literal(word.Parts, false)
		if known = known && ok; strings.HasPrefix(text, "-") && !slices.Contains(flags, "--") {
			flags = append(flags, text)
		} else if text != "" {
			operands = append(operands, text)
			e.mention(text)
		}
	}
	writes, bounded := e.writesOf(filepath.Base(program), flags, operands)
	e.write(writes...)
	e.unbounded = e.unbounded || !bounded || !known && (writes != nil || program == "cd")
}
