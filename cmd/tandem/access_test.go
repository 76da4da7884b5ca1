//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
)

// twins pairs things that exist outside the grants with ones that do not. Both must get the same answer.
func (g *guardedFolder) twins() map[string]string {
	return map[string]string{
		"canary-vault/hoard.md": "canary-vault/nothing.md", "canary-vault": "canary-nowhere", "people/canary-bob": "people/canary-eve",
		"people/ann/index.md": "people/ann/nothing.md", "research/open/linked/hoard.md": "research/open/linked/nothing.md",
		"canary-type/canary-entity": "canary-type/canary-entitz", ".comments/" + g.ids["thread-out"] + ".md": ".comments/0badf00d.md",
		g.ids["conflict-out"]: "0badf00d", g.ids["settled-out"]: "0badf00d", g.ids["carried-out"]: "0badf00d",
		g.ids["thread-out"]: "0badf00d", g.ids["deleted-out"]: "0badf00d", g.ids["earlier-out"]: Version("nothing"),
	}
}

// values are what the walk gives to the arguments of these names. A required one gets the first, unless it is the one being varied.
func (g *guardedFolder) values() map[string][]any {
	ids := func(names ...string) (values []any) {
		for _, name := range names {
			values = append(values, g.ids[name])
		}
		return values
	}
	arrival, _ := strconv.Atoi(g.ids["seq-arrival"])
	departure, _ := strconv.Atoi(g.ids["seq-departure"])
	versions := append(ids("earlier-out", "version-out", "later-out"), "v1", "v2")
	paths := []any{
		"research/open/note.md", "research/open/arrived.md", "research/open/left.md", "research/shut/other.md", "research/open/.gitignore",
		".", "context.md", "context.sync-conflict-20260101-000000-ABCDEFG.md", "tandem.yaml", "people", "people/ann/card.md", "people/ann/index.md", "people/canary-bob",
		"canary-vault", "canary-vault/hoard.md", "research/../canary-vault/canary-left.md", "Research", "research/open/link.md", "research/open/linked/hoard.md",
		".comments", ".comments/" + g.ids["thread-out"] + ".md", ".comments/" + g.ids["thread-carried"] + ".md", "research",
	}
	return map[string][]any{
		"path": paths, "link": append(ids("share-out", "share-in"), "canary-vault/canary-clash.md"),
		"mv from": paths, "mv to": {"research/open/moved.md", "canary-vault/moved.md", "research/shut", "research/open/linked", "research/open/.mcp.json", "."},
		"id":     ids("conflict-out", "settled-out", "carried-out", "thread-out", "deleted-out", "conflict-in", "settled-in", "thread-in", "thread-carried"),
		"new id": {"made", "canary-entity"}, "type": {"research", "canary-type", "people", "resaerch"}, "emit type": {"app.walked"},
		"entity": {"research/open", "canary-type/canary-entity", "people/ann", "nothing/here"}, "entities at": {"people/ann", "canary-vault/canary-entity"},
		"version": versions, "from": versions, "to": versions, "base": ids("earlier-out"), "at": {"1h"},
		"seq": {arrival, departure, departure + 1, 1}, "from_seq": {1}, "actor": {"one", "user"}, "since": {"1h"},
		"changes since": {strings.Split(g.as("user", "status", object{}, "cursor"), "-")[0] + "-0"},
		"pattern":       {"kelp", ".", "vault"}, "query": {"kelp", "vault", "files"}, "glob": {[]string{"**"}}, "context": {9},
		"where": {"rating > 0", "misspelt == 1"}, "sort": {"-size"}, "count_by": {"tags", "entity", "title"}, "limit": {1}, "budget": {0},
		"ls fields": {"path,misspelt"}, "entities fields": {"file,frontmatter"}, "lines": {"1-99"}, "heading": {"Misspelt"}, "quote": {"vault"},
		"text": {"kelp [[hoard]] [[hoarde]] [[hoard#No]] [[index]]"}, "content": {"kelp [[hoarde]]\n"}, "patch content": {`[{"op":"add","path":"/a","value":1}]`},
		"old": {"kelp", generated.Begin, "vault"}, "new": {"kelp!"}, "replace old": {[]string{"What Exists"}, []string{"kelp"}}, "replace new": {[]string{"kelp!"}},
		"values": {object{"a": 1}}, "take": {"incoming", "merged", "current"}, "task": {"edit-safely", "resolve", "new", "undo"}, "operation": {"write", "misspelt"},
		"name": {"make_file"}, "event": {"walked"}, "user": {"someone"}, "distinct_id": {"someone"},
	}
}

// argumentsFor aims an operation at each subject in turn: with its required arguments alone, with each other value, and last with every switch on.
func argumentsFor(t *testing.T, op *ops.Op, values map[string][]any) (bySubject [][]object) {
	valuesOf := func(name string) []any {
		if own, ok := values[op.Name+" "+name]; ok {
			return own
		}
		return values[name]
	}
	least, switches, variants := object{}, object{}, []object{{}}
	var subjects []object
	for _, p := range append(slices.Clone(op.Params), ops.Param{Name: ops.FieldsArg}) {
		isSubject := slices.Contains([]string{"path", "id", "link", "entity"}, p.Name) || op.Name == "mv" && p.Name == "from"
		switch all := valuesOf(p.Name); {
		case p.Kind == reflect.Bool && (op.Name != "changes" || p.Name != "wait"):
			if switches[p.Name] = true; p.Name != ops.DryRunArg && p.Name != "force" {
				variants = append(variants, object{p.Name: true})
			}
		case len(all) == 0 && (p.Required || p.Path):
			t.Fatalf("the walk has no values for the argument %s of %s", p.Name, op.Name)
		default:
			for i, value := range all {
				if isSubject {
					subjects = append(subjects, object{p.Name: value})
				}
				if i == 0 && p.Required {
					least[p.Name] = value
				} else if !isSubject {
					variants = append(variants, object{p.Name: value})
				}
			}
		}
	}
	if len(switches) > 0 {
		variants = append(variants, switches)
	}
	for _, subject := range append(subjects, object{}) {
		var sets []object
		for _, variant := range variants {
			args := maps.Clone(least)
			maps.Copy(args, subject)
			maps.Copy(args, variant)
			sets = append(sets, args)
		}
		bySubject = append(bySubject, sets)
	}
	return bySubject
}

// leakIn returns the surroundings of something from outside that is in a reply, and was not in the request.
func (g *guardedFolder) leakIn(reply string, args object) string {
	for _, value := range args {
		if text, ok := value.(string); ok && strings.Contains(text, canary) {
			for _, part := range strings.Split(text, "/") {
				if strings.Contains(part, canary) {
					reply = strings.ReplaceAll(reply, part, "")
				}
			}
		}
	}
	secrets, sent := []string{canary, g.home, g.dir}, fmt.Sprint(args)
	for name, id := range g.ids {
		if strings.HasSuffix(name, "-out") && !strings.Contains(sent, id) {
			secrets = append(secrets, id)
		}
	}
	for _, secret := range secrets {
		if at := strings.Index(reply, secret); at >= 0 {
			return reply[max(at-200, 0):min(at+100, len(reply))]
		}
	}
	return ""
}

// walk calls every operation of the real table, and of the folder's actions, and returns the replies that were successes.
func (g *guardedFolder) walk(t *testing.T, token string, judge func(op *ops.Op, args object, status int, reply string) (goOn bool)) map[string]string {
	table, values, seen := append((&app{}).operations(), &ops.Op{Spec: ops.Spec{Name: "make_file", Role: access.Editor}}), g.values(), map[string]string{}
	// These come last, or an editor would leave the others nothing to work on.
	slices.SortStableFunc(table, func(a, b *ops.Op) int {
		late := []string{"undo", "restore", "comment delete", "mv", "rm"}
		return slices.Index(late, a.Name) - slices.Index(late, b.Name)
	})
	for _, op := range table {
		bySubject := [][]object{{{}}}
		if !op.Local {
			bySubject = argumentsFor(t, op, values)
		}
		var successes strings.Builder
	subjects:
		for _, sets := range bySubject {
			for i := 0; i < len(sets); i++ {
				status, reply := g.call(token, "", op.Name, sets[i])
				if status == http.StatusOK {
					successes.WriteString(reply)
				} else if status >= http.StatusInternalServerError {
					t.Errorf("%s %v: %d %s", op.Name, sets[i], status, reply)
				}
				if !judge(op, sets[i], status, reply) {
					break subjects
				}
				if i == 0 && status == http.StatusForbidden { // all that is left to try on that subject is force and the like
					i = max(len(sets)-2, 0)
				}
			}
		}
		seen[op.Name] = successes.String()
	}
	return seen
}

func (g *guardedFolder) wantNoLeak(t *testing.T, op string, args object, reply string) bool {
	leak := g.leakIn(reply, args)
	if leak != "" {
		t.Errorf("%s %v leaks: %s", op, args, leak)
	}
	return leak == ""
}

// state is all that a write could change: the files, the journal's position, the locks and the links.
func (g *guardedFolder) state() map[string]string {
	state := Tree(g.t, g.dir)
	state["the cursor"], state["the locks"] = g.as("user", "status", object{}, "cursor"), g.as("user", "status", object{}, "locks")
	state["the links"] = g.as("user", "shares", object{}, "shares")
	return state
}

func TestTheWholeTableKeepsToTheGrants(t *testing.T) {
	t.Parallel()
	g := newGuardedFolder(t)
	before := g.state()
	wantNoWrite := func(t *testing.T) {
		if diff := Differences(g.state(), before); diff != nil {
			t.Errorf("it wrote: %q", diff)
		}
	}
	t.Run("the walk finds the canaries when they can be read", func(t *testing.T) { g.walkAsViewerOfAll(t) })
	t.Run("no grant", func(t *testing.T) { g.walkAsStranger(t); wantNoWrite(t) })
	t.Run("viewer", func(t *testing.T) { g.walkAsViewer(t); wantNoWrite(t) })
	g.closeTab()
	t.Run("admin", g.actAsAdmin)
	t.Run("editor", g.walkAsEditor)
}

func (g *guardedFolder) walkAsViewerOfAll(t *testing.T) {
	leaked := map[string]bool{}
	g.walk(t, g.tokenOf("seer"), func(op *ops.Op, args object, _ int, reply string) bool {
		leaked[op.Name] = g.leakIn(reply, args) != ""
		return !leaked[op.Name] && op.Role == access.Viewer
	})
	for name := range strings.SplitSeq("status,ls,entities,read,grep,search,links,check,conflicts,changes,log,diff,blame,tree,stat,comment list,comment show,context,screen,who,prompt", ",") {
		if !leaked[name] {
			t.Errorf("no call of %s reaches a canary, so the walk would not notice a leak there", name)
		}
	}
}

func (g *guardedFolder) walkAsStranger(t *testing.T) {
	g.walk(t, g.tokenOf("stranger"), func(op *ops.Op, args object, status int, reply string) bool {
		if status != http.StatusForbidden && (!op.Local || status != http.StatusNotFound) {
			t.Errorf("%s %v: %d %s", op.Name, args, status, reply)
		}
		g.wantNoLeak(t, op.Name, args, reply)
		return false // the arguments are never looked at
	})
}

func (g *guardedFolder) walkAsViewer(t *testing.T) {
	token, twins, tries := g.tokenOf("auditor"), g.twins(), map[string]int{}
	seen := g.walk(t, token, func(op *ops.Op, args object, status int, reply string) bool {
		if op.Role != access.Viewer || op.Local {
			if status != http.StatusForbidden && (!op.Local || status != http.StatusNotFound) {
				t.Errorf("%s %v was not refused: %d %s", op.Name, args, status, reply)
			}
			g.wantNoLeak(t, op.Name, args, reply)
			tries[op.Name]++
			return tries[op.Name] < 8 // the role is checked before any argument
		}
		for name, value := range args {
			if exists, _ := value.(string); twins[exists] != "" {
				other := maps.Clone(args)
				other[name] = twins[exists]
				if _, absent := g.call(token, "", op.Name, other); strings.ReplaceAll(absent, twins[exists], exists) != reply {
					t.Errorf("%s %v tells that %s exists:\n%s\n%s", op.Name, args, exists, reply, absent)
					return false
				}
			}
		}
		return g.wantNoLeak(t, op.Name, args, reply)
	})
	for name, wanted := range map[string][]string{
		"status": {`"role":"viewer"`, "research/open/locked.md"}, "ls": {"people/ann/card.md", `"dirs":[".comments","people","research"]`}, "entities": {"Ann's card"},
		"read": {"made public", "What Exists", "More kelp", "A kelp copy"}, "grep": {"kelp on a card", "The kelp is shared"}, "search": {"research/shut/other.md", `"context.md"`},
		"links": {"research/shut/other.md"}, "check": {"gone.md"}, "conflicts": {g.ids["conflict-in"], g.ids["settled-in"], "from another machine"},
		"changes": {"arrived.md"}, "log": {`"type":"add","path":"research/open/arrived.md"`, `"type":"unlink","path":"research/open/left.md"`}, "activity": {"agent:one"},
		"diff": {"+kelp made public"}, "blame": {"More kelp"}, "tree": {"research/open/note.md"}, "stat": {"people/ann/card.md"},
		"comment list": {g.ids["thread-in"], g.ids["thread-carried"]}, "comment show": {g.ids["thread-in"]}, "context": {"The kelp is shared", g.ids["conflict-in"]},
		"who": {"research/open/locked.md"}, "screen": {"hidden"}, "prompt": {"research"}, "docs": {"grep"},
	} {
		for _, text := range wanted {
			if !strings.Contains(seen[name], text) {
				t.Errorf("%s never showed %s", name, text)
			}
		}
	}
	if audit := g.as("user", "log", object{"audit": true, "actor": "auditor", "limit": 0}, "changes"); !strings.Contains(audit, "takes the role") {
		t.Errorf("the audit has no refusal by role: %.500s", audit)
	}
	for _, name := range g.values()["path"] {
		_, reply := g.requestWith(token, "", http.MethodGet, "/api/files/"+filepath.Clean(name.(string)), "")
		g.wantNoLeak(t, "GET", object{"path": name}, reply)
	}
	for url, isTold := range map[string]bool{"/files/canary-vault/hoard.md": false, "/files/context.md": false, "/files/research/open/arrived.md?version=v1": false, "/files/research/open/note.md": true} {
		g.show(url, "what is selected")
		if _, reply := g.call(token, "", "screen", object{}); !g.wantNoLeak(t, "screen", nil, reply) || strings.Contains(reply, "what is selected") != isTold {
			t.Errorf("the screen at %s: %s", url, reply)
		}
	}
}

func (g *guardedFolder) actAsAdmin(t *testing.T) {
	token := g.tokenOf("user:ada")
	want := func(status int, text, op string, args object) string {
		t.Helper()
		got, reply := g.call(token, "", op, args)
		if g.wantNoLeak(t, op, args, reply); got != status || !strings.Contains(reply, text) {
			t.Errorf("%s %v: %d %s", op, args, got, reply)
		}
		return reply
	}
	want(http.StatusOK, `"type":"read","path":"research/open/clash.md"`, "log", object{"audit": true, "diff": true})
	want(http.StatusOK, g.ids["share-in"], "shares", object{})
	want(http.StatusNotFound, "", "unshare", object{"link": g.ids["share-out"]})
	want(http.StatusForbidden, "", "share", object{"path": "research/open/link.md"})
	want(http.StatusForbidden, "makes programs run", "write", object{"path": "research/open/.gitignore", "content": "", "force": true})

	// A link follows its file, but not out of its maker's sight.
	want(http.StatusOK, "", "write", object{"path": "research/open/shared.md", "content": "kelp to share"})
	var link ops.ShareResult
	Check(t, json.Unmarshal([]byte(want(http.StatusOK, "", "share", object{"path": "research/open/shared.md"})), &link))
	opened := func() int {
		status, _ := g.requestWith("", "", http.MethodGet, strings.TrimPrefix(link.URL, g.URL), "")
		return status
	}
	inside := opened()
	g.as("user", "mv", object{"from": "research/open/shared.md", "to": "canary-vault/canary-shared.md"}, "")
	if outside := opened(); inside != http.StatusOK || outside != http.StatusNotFound {
		t.Errorf("the link gave %d, and %d after its file had left", inside, outside)
	}
}

func (g *guardedFolder) walkAsEditor(t *testing.T) {
	// The entity's context.md is brought up to date first, or the daemon would do that during the walk.
	g.as("user", "refresh", object{"entity": "canary-type/canary-entity"}, "")
	before := Tree(t, g.dir)
	seen := g.walk(t, g.tokenOf("scribe"), func(op *ops.Op, args object, status int, reply string) bool {
		if status == http.StatusOK && (op.Role == access.None || op.Role == access.Admin || op.Local) {
			t.Errorf("%s %v was not refused: %s", op.Name, args, reply)
		}
		return g.wantNoLeak(t, op.Name, args, reply) && op.Role != access.Viewer // reading was the viewer's part
	})
	for _, name := range []string{"write", "edit", "append", "replace", "set", "patch", "mv", "rm", "resolve", "reopen", "lock", "unlock", "undo", "restore", "remember", "refresh", "comment add", "comment reply", "emit", "make_file"} {
		if seen[name] == "" {
			t.Errorf("%s never succeeded", name)
		}
	}
	mayChange := func(name string) bool {
		return strings.HasPrefix(name, "research/open/") && !strings.HasSuffix(name, ".gitignore") && !strings.HasSuffix(name, ".mcp.json") ||
			strings.HasPrefix(name, "context.") || strings.HasPrefix(name, ".comments/") && !strings.Contains(name, g.ids["thread-out"]) ||
			name == "made-by-an-action" // which has its OS user's rights
	}
	after := Tree(t, g.dir)
	for _, tree := range []map[string]string{before, after} {
		maps.DeleteFunc(tree, func(name, _ string) bool { return mayChange(name) })
	}
	if diff := Differences(after, before); diff != nil {
		t.Errorf("it changed what it may not: %q", diff)
	}
	var log struct {
		Changes []struct{ Type, Path, From string }
	}
	_, reply := g.call(g.Token, "", "log", object{"actor": "scribe", "audit": true, "limit": 0})
	Check(t, json.Unmarshal([]byte(reply), &log))
	for _, c := range log.Changes {
		isChange := !slices.Contains([]string{"read", "refused"}, c.Type) && !strings.Contains(c.Type, ".")
		if isChange && (!mayChange(c.Path) || c.From != "" && !mayChange(c.From)) {
			t.Errorf("the journal has %+v", c)
		}
	}
	if locks := g.as("user", "status", object{}, "locks"); strings.Count(locks, "path:"+canary) != 1 {
		t.Errorf("the locks are %s", locks)
	}
}
