package mcp

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// explain puts all of an error into the one text that a model is shown.
func (r *request) explain(err error) string {
	e := ops.AsError(err)
	parts := []string{fmt.Sprintf("Error (%s): %s", string(e.Code), e.Message)}
	if e.Diff != "" {
		parts = append(parts, fenced(e.Diff))
	}
	fix := r.reword(e.SuggestedFix)
	if e.Code == workspace.Conflict && e.Current != "" {
		fix = "Read it again with read_text_file, and repeat your change on top of theirs. Or: " + fix
	}
	return strings.Join(append(parts, "Fix: "+fix), "\n\n")
}

func (r *request) withWarnings(body string, warnings workspace.Warnings) string {
	for _, w := range warnings {
		if body != "" && !strings.HasSuffix(body, "\n") {
			body += "\n"
		}
		where := w.Path
		if w.Line > 0 {
			where += ":" + strconv.Itoa(w.Line)
		}
		body += fmt.Sprintf("Note (%s): %s. %s", strings.TrimSpace(w.Type+" "+where), w.Message, r.reword(w.SuggestedFix))
	}
	return body
}

// withAside adds a block of its own, so that the result's text stays as it is.
func withAside(result *sdk.CallToolResult, aside string) *sdk.CallToolResult {
	if aside != "" {
		result.Content = append(result.Content, &sdk.TextContent{Text: aside})
	}
	return result
}

func fenced(diff string) string {
	fence := "```"
	for strings.Contains(diff, fence) {
		fence += "`"
	}
	return fence + "diff\n" + diff + fence
}

// toolFor names the tool that does what an operation does with only a path.
var toolFor = map[string]string{
	"read": "read_text_file", "write": "write_file", "edit": "edit_file", "append": "append", "mv": "move_file", "ls": "list_directory", "stat": "get_file_info",
}

var (
	shellAdvice = regexp.MustCompile("`tandem [^`]+`| --[a-z][a-z-]*")
	shellWord   = regexp.MustCompile(`(?:'[^']*'|\\.|[^\s'])+`)
	// lastResort is the end of a fix that has already named a better way.
	lastResort = regexp.MustCompile(`; --force [^.]*\.$`)
	unquoting  = strings.NewReplacer(`\'`, "'", "'", "")
)

// reword turns the commands and flags in a suggested fix into calls of tools, since the client may have no shell.
func (r *request) reword(fix string) string {
	hasFlags := false
	fix = strings.ReplaceAll(lastResort.ReplaceAllString(fix, "."), " on standard input", ` as "content"`)
	fix = shellAdvice.ReplaceAllStringFunc(fix, func(advice string) string {
		if flag, ok := strings.CutPrefix(advice, " --"); ok {
			hasFlags = true
			return " " + strconv.Quote(strings.ReplaceAll(flag, "-", "_"))
		}
		return r.asCall(advice)
	})
	if hasFlags && r.operation != "" {
		fix += fmt.Sprintf(" Such arguments are for the tool call; discover lists those of the operation %s.", r.operation)
	}
	return fix
}

// asCall leaves a command as it is if no tool can run it, or it has more than plain arguments.
func (r *request) asCall(command string) string {
	words := shellWord.FindAllString(strings.Trim(command, "`"), -1)[1:]
	op := named(r.reachable(), strings.Join(words[:min(len(words), 1)], ""))
	if op == nil && len(words) > 1 {
		op, words = named(r.reachable(), words[0]+" "+words[1]), words[1:]
	}
	if op == nil {
		return command
	}
	given, paths := arguments{}, []string{}
	positionals := slices.DeleteFunc(slices.Clone(op.Params), func(p ops.Param) bool { return !p.Positional })
	for words = words[1:]; len(words) > 0; words = words[1:] {
		var p ops.Param
		switch i := slices.IndexFunc(op.Params, func(p ops.Param) bool {
			return words[0] == "--"+p.Flag() || words[0] == "-"+p.Short
		}); {
		case i >= 0 && op.Params[i].Kind == reflect.Bool:
			given[op.Params[i].Name] = []byte("true")
			continue
		case i >= 0 && len(words) > 1:
			p, words = op.Params[i], words[1:]
		case !strings.HasPrefix(words[0], "-") && len(positionals) > 0:
			p, positionals = positionals[0], positionals[1:]
		}
		if p.Pairs || p.Kind != reflect.String && p.Kind != reflect.Int {
			return command
		}
		value := unquoting.Replace(words[0])
		if p.Path {
			value = r.folder.abs(value)
			paths = append(paths, value)
		}
		if number, err := strconv.Atoi(value); err == nil && p.Kind == reflect.Int {
			given[p.Name], _ = ops.Marshal(number)
		} else {
			given[p.Name], _ = ops.Marshal(value)
		}
	}
	if name, ok := toolFor[op.Name]; ok && len(given) == len(paths) {
		return strings.Join(append([]string{name}, paths...), " on ")
	}
	spelled, _ := ops.Marshal(struct {
		Operation string    `json:"operation"`
		Arguments arguments `json:"arguments,omitempty"`
	}{op.Name, given})
	return "call " + string(spelled)
}
