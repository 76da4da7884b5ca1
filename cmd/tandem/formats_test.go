//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// release is a workspace and its state as a released binary left them, by testdata/formats/make.py.
type release struct {
	folder
	stateDir string

	Token, Login, Cursor, Share string
	RevokedShare                string `json:"revoked_share"`
	// Answers are that binary's own.
	Answers []struct {
		Operation string
		Arguments json.RawMessage
		Reply     any
	}
}

func unpackRelease(t *testing.T, format int) *release {
	scratch := Dir(t)
	Run(t, ".", "tar", "-xpzf", fmt.Sprintf("testdata/formats/%d.tar.gz", format), "-C", scratch)
	r := &release{folder: folder{newMachine(t, scratch), scratch + "/notes"}}
	Check(t, json.Unmarshal([]byte(Read(t, scratch, "facts.json")), r))
	r.program = []string{"env", "TANDEM_STATE_DIR=" + scratch, "tandem"}
	r.stateDir = layout.Dir(scratch, r.dir)
	Check(t, os.Rename(scratch+"/state", r.stateDir))

	// Only what no copy can keep is changed: the consent names the repository's inode, and logins and locks run out.
	rewrite := func(name, pattern, replacement string) {
		Write(t, r.stateDir, name, regexp.MustCompile(pattern).ReplaceAllString(Read(t, r.stateDir, name), replacement))
	}
	repository := state.Identify(r.dir + "/.git")
	rewrite("trust.json", `"inode": \d+,\s*"born": \d+`, fmt.Sprintf(`"inode": %d, "born": %d`, repository.Inode, repository.Born))
	rewrite("logins.json", `": "\d{4}-`, `": "2200-`)
	Write(t, r.stateDir, "journal", regexp.MustCompile(`(?m)^.*"until":.*$`).ReplaceAllStringFunc(Read(t, r.stateDir, "journal"), func(line string) string {
		record := regexp.MustCompile(`"until":"\d{4}`).ReplaceAllString(line[len("01234567 "):], `"until":"2200`)
		return fmt.Sprintf("%08x %s", crc32.ChecksumIEEE([]byte(record)), record)
	}))
	return r
}

// lacks returns where got is less than want, or "". It may have more fields, and its prose may be other.
func lacks(got, want any) string {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for key := range want {
			if where := lacks(fields[key], want[key]); where != "" && !slices.Contains([]string{"warnings", "message", "suggested_fix"}, key) {
				return "." + key + where
			}
		}
		return ""
	case []any:
		items, _ := got.([]any)
		if len(items) != len(want) {
			return fmt.Sprintf(" has %d items, and had %d", len(items), len(want))
		}
		for i := range want {
			if where := lacks(items[i], want[i]); where != "" {
				return fmt.Sprintf("[%d]%s", i, where)
			}
		}
		return ""
	}
	if !reflect.DeepEqual(got, want) {
		return fmt.Sprintf(" is %v, and was %v", got, want)
	}
	return ""
}

// Every format up to the present one must have its archive.
func TestEveryFormatStillOpens(t *testing.T) {
	t.Parallel()
	for format := 1; format <= state.Format; format++ {
		t.Run(fmt.Sprint(format), func(t *testing.T) {
			r := unpackRelease(t, format)
			r.wantEveryKindOfRecord()
			files := Tree(t, r.dir)
			d := r.serve(r.dir)
			r.wantTheSameAnswers(d)
			r.wantAccessKept(d)
			if _, next := d.follow(r.Cursor); next().Path != "last.txt" {
				t.Error("the cursor does not replay")
			}
			if diff := Differences(Tree(t, r.dir), files); diff != nil {
				t.Errorf("serving changed %q", diff)
			}
			r.wantWorkToGoOn()
			d.interrupt()

			r.run(0, "Sail on Sunday.", "read", "plan.txt")
			r.run(0, "A first line.", "read", "final.md@v1")
			Run(t, r.stateDir, "git", "-C", "history.git", "fsck", "--strict", "--no-dangling")
			if aside, _ := filepath.Glob(r.stateDir + "/*damaged*"); aside != nil {
				t.Errorf("it set aside %s", aside)
			}
		})
	}
}

func (r *release) wantEveryKindOfRecord() {
	records := Read(r.t, r.stateDir, "journal") + Read(r.t, r.stateDir, "audit")
	for kind := range strings.FieldsSeq("add change unlink move base draft conflict resolved purge lock credit look stored snapshot epoch read refused") {
		if !strings.Contains(records, `{"type":"`+kind+`"`) {
			r.t.Errorf("the archive has no record of the type %s", kind)
		}
	}
}

// wantTheSameAnswers covers the log and the audit, each version's bytes, blame, conflicts and comments.
func (r *release) wantTheSameAnswers(d *runningDaemon) {
	if len(r.Answers) < 100 {
		r.t.Errorf("there are only %d answers", len(r.Answers))
	}
	for _, answer := range r.Answers {
		request, err := http.NewRequest(http.MethodPost, d.URL+"/api/ops/"+answer.Operation, bytes.NewReader(answer.Arguments))
		Check(r.t, err)
		request.Header.Set("Authorization", "Bearer "+r.Token)
		response, err := direct.RoundTrip(request)
		Check(r.t, err)
		var reply any
		Check(r.t, json.NewDecoder(response.Body).Decode(&reply))
		Check(r.t, response.Body.Close())
		if where := lacks(reply, answer.Reply); where != "" {
			r.t.Errorf("%s %s: %s", answer.Operation, strings.Fields(string(answer.Arguments)), where)
		}
	}
}

func (r *release) wantAccessKept(d *runningDaemon) {
	cookie := "tandem_" + d.URL[strings.LastIndex(d.URL, ":")+1:] + "="
	for _, c := range []struct {
		route, cookie string
		want          int
	}{{"/", r.Login, 200}, {"/", "other", 401}, {r.Share, "", 200}, {r.RevokedShare, "", 404}} {
		if response := statusOf(r.t, http.DefaultClient, "GET", d.URL+c.route, "Cookie", cookie+c.cookie); response.StatusCode != c.want {
			r.t.Errorf("%+v got %s", c, response.Status)
		}
	}
	status := r.run(0, `"commit":"auto"`, "status", "--json")
	if !strings.Contains(status, `"status":"synced"`) || strings.Contains(status, "untrusted") {
		r.t.Errorf("the status is %s", status)
	}
}

func (r *release) wantWorkToGoOn() {
	if news := r.run(0, "last.txt", "--as", "reader", "changes"); strings.Contains(news, "tool.txt") {
		r.t.Errorf("the last look is forgotten:\n%s", news)
	}
	r.run(3, "locked", "--as", "reader", "append", "books/tides/notes.md", "--content", "x")
	r.run(0, "created", "--as", "reader", "write", "odd/unlocked.txt", "--content", "x")

	// One writer's base is an old version, one's is partial, and one's is a draft that was never in the file.
	r.run(3, "unread", "--as", "skimmer", "write", "plan.txt", "--content", "x")
	r.run(0, "merged", "--as", "reader", "write", "plan.txt", "--content", "Sail on Monday.\n\nPack rope.\n\nBe back by noon.\n")
	r.run(0, "merged", "--as", "merger", "write", "plan.txt", "--content", "Sail on Monday.\n\nPack charts.\n\nBe back by dark.\n")
	r.wantOutput("cat plan.txt", "Sail on Friday.\n\nPack charts.\n\nBe back by noon.")
	r.run(0, "", "edit", "plan.txt", "--old", "Friday", "--new", "Sunday")

	for _, conflict := range r.conflicts() {
		r.run(0, "", "resolve", conflict.ID, "--take", string(workspace.TakeIncoming))
	}
	r.wantOutput("cat clash.txt twice.txt; tail -n1 profile.md; test ! -e doomed.txt", "Go on Friday.\nThere it is blue.\nLikes long ones too.")
	r.run(0, "", "restore", "gone.txt")
	r.run(0, "", "undo", "--actor", "user:owner")
	r.wantOutput("cat gone.txt; tail -n1 final.md", "Deleted for good.\nA first line.")
	r.run(0, "", "connect", "claude", "--remove")
	r.wantOutput("cat .mcp.json", `{"mcpServers": {}}`)
}
