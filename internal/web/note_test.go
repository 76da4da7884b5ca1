package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestANoteDoesNotNeedTheIndex(t *testing.T) {
	dir := Dir(t)
	Write(t, dir, "d/a.md", "- [ ] [[near]] [[far]] ![](p.png)\n", "d/near.md", "x", "d/p.png", "x", "e/far.md", "x")
	ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { Check(t, ws.Close()) })
	v := &visit{
		site: newSite(ops.Core(), nil), request: httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil),
		call: ops.Call{Workspace: ws}, status: &ops.StatusResult{},
	}
	html := string(v.contentOf(v.locate("d/a.md").Document).HTML)
	for _, part := range []string{`<a href="/files/d/near.md">`, "<a>far</a>", `src="/api/files/d/p.png"`, "data-task"} {
		if !strings.Contains(html, part) {
			t.Errorf("want %s in %s", part, html)
		}
	}
}
