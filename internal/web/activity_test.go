package web

import (
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

func TestActivityShowsRunsAndOffersNoUndoOfThem(t *testing.T) {
	f := newEditedFolder(t, "a.md", "x")
	filer, _ := workspace.NewActor("filer", "")
	_, err := f.ws.Emit(t.Context(), filer, workspace.EmitRequest{
		Type: ops.ActionFailed, Path: "inbox/b.md", Payload: `{"action":"file_it","trigger":"inbox","attempt":2,"error":"no <room>"}`,
	})
	Check(t, err)
	if got := f.shows("/activity", `(?:class="event".*?"quiet">|<bdi[^>]*>)([^<]*)`); !strings.HasSuffix(got, " failed file_it on b.md (trigger inbox, attempt 2, no <room>)") {
		t.Errorf("the run reads %q", got)
	}
	if f.shows("/activity", `(class="undo")`) != "" {
		t.Error("a run that changed nothing can be undone")
	}
}
