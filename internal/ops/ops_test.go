package ops_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func invoker(t *testing.T, files ...string) (dir string, invoke func(name, args string) (string, error)) {
	dir = Dir(t)
	Write(t, dir, files...)
	ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { Check(t, ws.Close()) })
	return dir, func(name, args string) (string, error) {
		reply, err := ops.Core().Invoke(t.Context(), ops.Call{Workspace: ws}, name, []byte(args))
		return string(reply), err
	}
}

func TestEveryOperationIsDescribed(t *testing.T) {
	for _, op := range ops.Core() {
		if op.Summary == "" || !strings.Contains(op.Examples, "tandem "+op.Name) || op.CheckFields([]string{"warnings"}) != nil {
			t.Errorf("%s lacks a summary, an example or warnings", op.Name)
		}
		for _, p := range op.Params {
			if p.Name == "" || p.Help == "" {
				t.Errorf("%s has a parameter without a name or help: %+v", op.Name, p)
			}
		}
	}
}

func TestSloppyArgumentsChangeNothing(t *testing.T) {
	dir, invoke := invoker(t, "a.md", "precious")
	for args, want := range map[string]string{
		`{"path":"a.md","force":true}`:                                   `needs the argument "content"`,
		`{"path":"a.md","force":true,"content":null}`:                    `needs the argument "content"`,
		`{"path":"a.md","force":true,"contents":"x"}`:                    `has no argument "contents"`,
		`{"path":"a.md","force":"yes","content":"x"}`:                    "force must be of type bool",
		`{"path":"a.md","force":true,"content":"!","encoding":"base64"}`: "not base64",
		`{"path":"a.md","force":true,"content":"x","fields":"nonsense"}`: `no field "nonsense"`,
		"{\"path\":\"a.md\",\"force\":true,\"content\":\"caf\xe9\"}":     "not UTF-8",
		`{"path":"a.md","force":true,"content":"x"} trailing`:            "not valid JSON",
		`["a.md"]`: "must be a JSON object",
	} {
		_, err := invoke("write", args)
		if !errors.Is(err, workspace.Invalid) || !strings.Contains(err.Error(), want) || ops.AsError(err).SuggestedFix == "" {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
	if got := Read(t, dir, "a.md"); got != "precious" {
		t.Errorf("the file is now %q", got)
	}
}

func TestFields(t *testing.T) {
	_, invoke := invoker(t, "a.md", "A", "d/b.md", "B")
	if got, _ := invoke("ls", `{"fields":["path","size"]}`); got != `{"files":[{"path":"a.md","size":1}],"ok":true,"truncated":false,"warnings":[]}` {
		t.Errorf("ls: %s", got)
	}
	if got, _ := invoke("read", `{"path":"a.md","fields":"version"}`); got != `{"ok":true,"version":"`+Version("A")+`","warnings":[]}` {
		t.Errorf("read: %s", got)
	}
	if _, err := invoke("write", `{"path":"a.md","content":"x"}`); !errors.Is(err, workspace.Unread) {
		t.Errorf("a read that showed no content licensed a write: %v", err)
	}
}

func TestContentThatIsNotUTF8(t *testing.T) {
	dir, invoke := invoker(t, "wide.txt", "\xff\xfea\x00", "blob", "\x00\x01\x02")
	for args, want := range map[string]string{
		`{"path":"wide.txt"}`:            `"content":"a","charset":"utf-16le"`,
		`{"path":"wide.txt","raw":true}`: `"content":"//5hAA==","encoding":"base64"`,
		`{"path":"blob"}`:                `"content":"AAEC","encoding":"base64"`,
	} {
		if got, err := invoke("read", args); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, %v", args, got, err)
		}
	}
	_, err := invoke("write", `{"path":"wide.txt","content":"é"}`)
	Check(t, err)
	if got := Read(t, dir, "wide.txt"); got != "\xff\xfe\xe9\x00" {
		t.Errorf("the encoding was not kept: %q", got)
	}
}

func TestReadGivesTheCleanTextAndNamesTheForm(t *testing.T) {
	_, invoke := invoker(t, "n.md", "\ufeff---\r\na: 1\r\n---\r\nb")
	for args, want := range map[string]string{
		`{"path":"n.md"}`:            `"content":"---\na: 1\n---\nb","bom":true,"line_ends":"crlf","frontmatter":{"a":1}`,
		`{"path":"n.md","raw":true}`: `"content":"` + "\ufeff" + `---\r\na: 1\r\n---\r\nb","frontmatter"`,
	} {
		if got, err := invoke("read", args); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, %v", args, got, err)
		}
	}
}

func TestLocalOperationsAreNotRemote(t *testing.T) {
	ran := 0
	table := ops.Table{ops.Define(ops.Spec{Name: "secret", Local: true}, func(context.Context, ops.Call, struct{}) (*ops.VersionResult, error) {
		ran++
		return &ops.VersionResult{}, nil
	})}
	_, remoteErr := table.Invoke(t.Context(), ops.Call{Remote: true}, "secret", nil)
	_, localErr := table.Invoke(t.Context(), ops.Call{}, "secret", nil)
	if !errors.Is(remoteErr, workspace.NotFound) || localErr != nil || ran != 1 {
		t.Errorf("remote: %v; local: %v; ran %d times", remoteErr, localErr, ran)
	}
}
