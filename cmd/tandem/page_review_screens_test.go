//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// wantScreen fetches a screen with no browser. A part that starts with ! must be absent.
func (d *runningDaemon) wantScreen(address string, status int, parts ...string) {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, d.URL+address, nil)
	Check(d.t, err)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	response, err := http.DefaultClient.Do(request)
	Check(d.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Check(d.t, err)
	_, view, _ := strings.Cut(string(body), "<main")
	for _, part := range parts {
		if text, absent := strings.CutPrefix(part, "!"); response.StatusCode != status || strings.Contains(view, text) == absent {
			d.t.Errorf("%s: got %d, want %d and %q in %.4000s", address, response.StatusCode, status, part, view)
		}
	}
}

func TestPageTellsEveryKindOfConflict(t *testing.T) {
	t.Parallel()
	dir := Dir(t)
	Write(t, dir, "tandem.yaml", "rules: [{path: log.txt, policy: append_only}, {path: wish.txt, policy: review}]", "context.md", "# Context\n",
		"log.txt", "one\n", "wish.txt", voyage, "gone.txt", voyage, "locked.txt", voyage, "sync.txt", voyage, "p.png", "\x89PNG\x00\x01")
	d := newMachine(t, Dir(t)).serve(dir)
	for _, name := range []string{"gone.txt", "locked.txt"} {
		d.clash(dir, name, strings.Replace(voyage, "Monday", "Sunday", 1), strings.Replace(voyage, "Monday", "Friday", 1))
	}
	Check(t, os.Remove(filepath.Join(dir, "gone.txt")))
	d.scout(dir, 0, "lock", "locked.txt")
	d.clash(dir, "p.png", "\x89PNG\x00\x02", "text")
	d.scout(dir, 0, "rm", "wish.txt")
	d.scout(dir, 0, "write", "made.txt", "--content", "By the agent.\n")
	Write(t, dir, "log.txt", "two\n", "made.txt", "By the agent.\nAnd by me.\n", "sync (conflicted copy).txt", voyage+"From the laptop.\n")
	d.want(0, "", "-C", dir, "undo", "--actor", "scout")

	var list workspace.ConflictList
	Check(t, json.Unmarshal([]byte(d.want(0, "", "-C", dir, "conflicts", "--json")), &list))
	screens := map[string]string{}
	for _, c := range list.Conflicts {
		screens[c.Path] = "/review/" + c.ID
	}
	for name, parts := range map[string][]string{
		"gone.txt":   {"has been deleted since", "Bring it back", "Leave it deleted", "! disabled"},
		"locked.txt": {" disabled", "is locked by agent:scout"},
		"p.png":      {`<img src="/api/files/p.png?version=`, "!Edit by hand", "!Keep both"},
		"wish.txt":   {"proposes to delete it", "Accept and delete", "Decline"},
		"made.txt":   {"An undo met later edits", "Delete the file"},
		"log.txt":    {"the file is append-only", "Bring the lost text back", "Let it stand"},
		"sync.txt":   {"changed on two machines", "<ins>From the laptop.</ins>"},
	} {
		d.wantScreen(screens[name], http.StatusOK, parts...)
	}
	d.wantScreen("/review/0000", http.StatusNotFound, "no such review")
}

func TestPageTellsWhatHistoryLacks(t *testing.T) {
	t.Parallel()
	dir := Dir(t)
	Write(t, dir, "context.md", "# Context\n", "n.txt", "First.\n")
	d := newMachine(t, Dir(t)).serve(dir)
	d.scout(dir, 0, "append", "n.txt", "--content", "Second.\n")
	d.want(0, "", "-C", dir, "history", "prune", "--older-than", "0s")
	d.wantScreen("/files/n.txt?view=history", http.StatusOK, ", pruned", "History does not hold this version")
	d.wantScreen("/files/n.txt?version=v1", http.StatusNotFound, "cannot be read", "!Restore")
	d.wantScreen("/undo?actor=scout", http.StatusOK, "Skipped", " disabled")
	d.wantScreen("/undo?since=soon", http.StatusBadRequest, "is not a time")

	for i := range 30 {
		Write(t, dir, fmt.Sprintf("d/%02d.txt", i), fmt.Sprintf("Text %d.\n", i))
	}
	d.wantScreen("/undo?actor=user&page=9", http.StatusOK, "Undo in 30 files", "Page 2 of 2", "<del>Text 29.</del>", "!Text 24.")
	d.want(0, "", "-C", dir, "rm", "d", "--force")
	d.wantScreen("/files/d", http.StatusNotFound, "was deleted", "Restore")
	d.wantScreen("/files/d?view=history", http.StatusOK, "This folder is gone", "29.txt")
}
