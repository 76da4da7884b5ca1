package hook

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// CommandEffects returns what can be told of the files that a program writes, from its arguments and the directory that it runs in.
func CommandEffects(root, dir string, words []string) workspace.ToolCommand {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = ops.ShellWord(word)
	}
	script := strings.Join(quoted, " ")
	if len(words) == 3 && slices.Contains([]string{"sh", "bash", "dash", "zsh"}, filepath.Base(words[0])) && strings.HasPrefix(words[1], "-") && strings.Contains(words[1], "c") {
		script = words[2]
	}
	s, e := site{root, dir}, effectsOf(script, dir)
	return workspace.ToolCommand{Unbounded: e.unbounded, Writes: s.allInside(e.writes), Replaces: s.allInside(e.replaces), Mentions: s.files(e.words)}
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
