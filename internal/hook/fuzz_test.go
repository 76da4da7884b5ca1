package hook

import (
	"encoding/json"
	"errors"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const fuzzedNote = "Sail on Monday.\nPack rope.\n"

// wantInside fails on a path that would lead the workspace out of its folder.
func wantInside(t *testing.T, call workspace.ToolCall) {
	var names []string
	for _, read := range call.Reads {
		names = append(names, read.Path)
	}
	for _, write := range call.Writes {
		if names = append(names, write.Path); write.To != "" {
			names = append(names, write.To)
		}
		if write.Edit != nil {
			write.Edit(fuzzedNote)
		}
	}
	for _, name := range names {
		if !filepath.IsLocal(name) {
			t.Fatalf("%q is not in the folder", name)
		}
	}
}

func wantForm(t *testing.T, agent, text string) {
	var out output
	if text == "" && agent != cursor {
		return
	} else if err := json.Unmarshal([]byte(text), &out); err != nil || len(text) > 12*maxText {
		t.Fatalf("%s is answered %q", agent, text)
	}
	isCursors := out.Permission+out.AgentMessage+out.Context != ""
	if isCursors && agent != cursor || out.Decision != "" && (agent != gemini || out.Decision != "deny") ||
		out.Specific != nil && (agent == cursor || out.Specific.Decision == "allow") {
		t.Fatalf("%s is answered %s", agent, text)
	}
}

// Any payload is answered in its agent's form or called invalid, names only files in the folder, and changes none.
func FuzzPayload(f *testing.F) {
	for i, agent := range agents {
		for line := range strings.Lines(testkit.Read(f, "../../cmd/tandem/testdata/hooks", agent+".txt")) {
			if strings.HasPrefix(line, "{") {
				f.Add(uint8(i), line)
			}
		}
	}
	dir := testkit.Dir(f)
	testkit.Write(f, dir, "tandem.yaml", "", "plan.md", fuzzedNote)
	ws, err := workspace.Open(dir, workspace.Options{StateDir: testkit.Dir(f), Watch: watcher.OnDemand})
	testkit.Check(f, err)
	f.Cleanup(func() { testkit.Check(f, ws.Close()) })
	testkit.Check(f, ws.Sync(f.Context()))
	before, table := testkit.Tree(f, dir), ops.Table{Op(ops.Core())}
	f.Fuzz(func(t *testing.T, which uint8, payload string) {
		agent := agents[int(which)%len(agents)]
		payload = strings.ReplaceAll(strings.ToValidUTF8(payload, "\ufffd"), "$DIR", dir)
		wantForm(t, agent, Pass(agent, []byte(payload)))
		if p, err := Parse([]byte(payload)); err == nil {
			p.Places(dir)
			wantInside(t, p.toolCall(dir))
		}
		arguments, _ := json.Marshal(args{Agent: agent, Content: payload})
		var result Result
		if reply, err := table.Invoke(t.Context(), ops.Call{Workspace: ws}, Name, arguments); err == nil {
			testkit.Check(t, json.Unmarshal(reply, &result))
			wantForm(t, agent, result.Output)
		} else if !errors.Is(err, workspace.Invalid) {
			t.Fatal(err)
		}
		if after := testkit.Tree(t, dir); !maps.Equal(after, before) {
			t.Fatal(testkit.Differences(after, before))
		}
	})
}

// Whatever an agent gives its shell or apply_patch, what is made of it stays in the folder.
func FuzzCommand(f *testing.F) {
	f.Add("cd a && sed -n '1,2p' ../plan.md | head -3 > b.md; cat <<E >> \"$x\"\ntext\nE\nmv {a,b}.md")
	f.Add("apply_patch <<E\n*** Begin Patch\n*** Update File: plan.md\n*** Move to: b.md\n@@ Sail on Monday.\n-Pack rope.\n+Pack tea.\n*** End of File\n*** Add File: c.md\n+x\n*** Delete File: d.md\n*** End Patch\nE")
	dir := testkit.Dir(f)
	testkit.Write(f, dir, "plan.md", fuzzedNote)
	f.Fuzz(func(t *testing.T, command string) {
		for _, event := range []string{"PreToolUse", "PostToolUse"} {
			p := Payload{Event: event, ToolName: "Bash", toolInput: toolInput{Command: commandLine(command)}}
			wantInside(t, p.toolCall(dir))
		}
	})
}
