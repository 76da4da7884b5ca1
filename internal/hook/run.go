package hook

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// maxScript bounds the script file that is looked into.
const maxScript = 64 << 10

// CommandEffects returns what can be told of the files that a program reads and writes, from its arguments and the directory that it runs in.
func CommandEffects(root, dir string, words []string) workspace.ToolCall {
	script := scriptOf(dir, words)
	s, e := site{root, dir}, effectsOf(script, dir)
	// A file that it names twice may be written back from what was in it.
	replaces := slices.DeleteFunc(slices.Clone(e.replaces), func(name string) bool { return strings.Count(script, filepath.Base(name)) > 1 })
	edits := slices.DeleteFunc(e.edits, func(name string) bool { return slices.Contains(e.replaces, name) })
	call := workspace.ToolCall{Command: &workspace.ToolCommand{
		Unbounded: e.unbounded, Writes: s.allInside(e.writes), Replaces: s.allInside(replaces), Edits: s.allInside(edits), Mentions: s.files(e.words),
	}}
	for _, printed := range e.prints {
		// In one that writes too, there is no telling which came first.
		if !e.unbounded && len(call.Command.Writes) == 0 && printed.first+printed.last == 0 && len(call.Reads) < maxNamed {
			for _, name := range s.files([]string{printed.name}) {
				call.Reads = append(call.Reads, workspace.ToolRead{Path: name})
			}
		}
	}
	return call
}

// scriptOf returns the shell's text for a command, which for a shell is the script that it is given.
func scriptOf(dir string, words []string) string {
	if isShell(words[0]) {
		at := 1 + slices.IndexFunc(words[1:], func(word string) bool { return !strings.HasPrefix(word, "-") })
		if at > 1 && !strings.HasPrefix(words[at-1], "--") && strings.Contains(words[at-1], "c") {
			return words[at]
		} else if script := readScript(join(dir, words[at])); at > 0 && script != "" {
			return script
		}
	} else if script := readScript(join(dir, words[0])); strings.Contains(words[0], "/") && strings.HasPrefix(script, "#!") {
		if first, _, _ := strings.Cut(script, "\n"); slices.ContainsFunc(strings.Fields(first), isShell) {
			return script
		}
	}
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = ops.ShellWord(word)
	}
	return strings.Join(quoted, " ")
}

func isShell(program string) bool {
	return slices.Contains([]string{"sh", "bash", "dash", "zsh"}, filepath.Base(program))
}

// readScript leaves a pipe unread.
func readScript(name string) string {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() > maxScript {
		return ""
	}
	script, _ := os.ReadFile(name)
	return string(script)
}

// Guarded adapts the operation's arguments for an agent that runs in a view, at dir, of the workspace root.
func Guarded(arguments []byte, dir, root string) []byte {
	var given args
	if json.Unmarshal(arguments, &given) != nil {
		return arguments
	}
	inJSON := func(name string) string {
		quoted, _ := ops.Marshal(name)
		return strings.Trim(string(quoted), `"`)
	}
	given.Guarded, given.Content = true, strings.ReplaceAll(given.Content, inJSON(dir), inJSON(root))
	adapted, _ := ops.Marshal(given)
	return adapted
}
