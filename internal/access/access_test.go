package access_test

import (
	"fmt"
	"path"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/access"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

type folder struct {
	*workspace.Workspace
	t *testing.T
}

func open(t *testing.T) folder {
	ws, err := workspace.Open(Dir(t), workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { Check(t, ws.Close()) })
	return folder{ws, t}
}

func (f folder) set(section string) { Write(f.t, f.Root(), "tandem.yaml", "access: "+section) }

func (f folder) trust(section string) {
	f.set(section)
	Check(f.t, trust.Of(access.Asked(f.Workspace)).Save(f.StateDir()))
}

func (f folder) of(name string, bound bool) access.Rights {
	actor, err := workspace.NewActor(name, "")
	Check(f.t, err)
	return access.Of(f.Workspace, actor, bound)
}

func grantOf(role, pattern string) string {
	return fmt.Sprintf("{grants: [{to: a, role: %s, paths: [%q]}]}", role, pattern)
}

func TestWhatAPathCovers(t *testing.T) {
	f := open(t)
	const research = "research research/a.md research/x/a.md"
	names := strings.Fields(". a.md research research/a.md research/x/a.md Research/a.md research2/a.md x/research/a.md cafe\u0301/a.md")
	for pattern, want := range map[string]string{
		"research": research, "research/": research, "research/**": research, "./research/**/*": research, "/research": research, "{research,other}": research,
		"research/*": "research/a.md", "*.md": "a.md", "*/x": "research/x/a.md", "research/**/*.md": "research/a.md research/x/a.md",
		"caf\u00e9": "cafe\u0301/a.md", "**": strings.Join(names, " "), ".": strings.Join(names, " "), "/": strings.Join(names, " "),
	} {
		f.trust(grantOf("viewer", pattern))
		var got []string
		for _, name := range names {
			if f.of("a", true).Reads(name) {
				got = append(got, name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q covers %q, want %q", pattern, got, want)
		}
	}
}

func TestTheWayInAndTheWholeAgreeWithEachPath(t *testing.T) {
	f := open(t)
	joined := func(parts ...string) *rapid.Generator[string] {
		return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 1, 4), func(parts []string) string { return strings.Join(parts, "/") })
	}
	PropertyTimes(t, 40, func(t *rapid.T) {
		patterns := joined("a", "b", "*", "**", "a*", "{a,b/a}", "[ab]")
		f.trust(grantOf("editor", patterns.Draw(t, "trusted")))
		if rapid.Bool().Draw(t, "is edited") {
			f.set(grantOf("editor", patterns.Draw(t, "present")))
		}
		rights := f.of("a", true)
		for _, name := range rapid.SliceOfN(joined("a", "b", "ab"), 20, 20).Draw(t, "names") {
			for dir := name; dir != "."; {
				dir = path.Dir(dir)
				if reads := rights.Reads(name); reads && (!rights.LeadsThrough(dir) || rights.Best() != access.Editor) || !reads && rights.ReadsAllIn(dir) {
					t.Fatalf("reads %s: %v, but of %s the way in: %v, and all: %v; the best role is %s", name, reads, dir, rights.LeadsThrough(dir), rights.ReadsAllIn(dir), rights.Best())
				}
			}
		}
	})
}

func TestNarrowingAppliesAtOnceAndWideningWithTrust(t *testing.T) {
	f := open(t)
	want := func(grants string) {
		t.Helper()
		if got := fmt.Sprint(f.of("a", true).Grants()); got != grants {
			t.Errorf("the grants are %s, want %s", got, grants)
		}
	}
	f.set(grantOf("editor", "x"))
	want("[]")
	f.trust(grantOf("editor", "x"))
	want("[{editor [x]}]")
	before := f.of("a", true)
	if f.set("{grants: [{to: b, role: admin}, {to: a, role: editor, paths: [x]}]}"); f.of("a", true) != before || f.of("b", true).Best() != access.None {
		t.Error("another's untrusted grant had an effect")
	}
	f.set("{grants: [{to: a, role: admin}]}")
	want("[{editor [x]}]")
	f.set(grantOf("viewer", "x/y"))
	if want("[{viewer [x/y]}]"); f.of("a", true).At("x/z") != access.None || f.of("a", true).At("x/y/z") != access.Viewer {
		t.Error("the narrower grant is not in force")
	}
	f.set(grantOf("editor", "other"))
	if want("[]"); f.of("a", true).LeadsThrough(".") {
		t.Error("its streams would stay open")
	}
	if f.set("{}"); !f.of("a", false).Held() {
		t.Error("taking its grant away set the actor free")
	}
}

func TestWhoIsHeld(t *testing.T) {
	f := open(t)
	f.trust(`{groups: {all: [team, "user:sam"], team: [a, all], idle: [b]}, grants: [{to: all, role: viewer}, {to: user, role: viewer}]}`)
	for name, want := range map[string]access.Role{"a": access.Viewer, "user:sam": access.Viewer, "b": access.None} {
		if rights := f.of(name, false); !rights.Held() || rights.Throughout(".") != want {
			t.Errorf("%s is held: %v, as %s", name, rights.Held(), rights.Throughout("."))
		}
	}
	for _, name := range []string{"user", "sam", "team", "agent"} {
		if f.of(name, false).Held() || f.of(name, true).Best() != access.None {
			t.Errorf("%s is held without a token, or has a role with one", name)
		}
	}
}

func TestAWrongEntryGrantsNothingAndIsReported(t *testing.T) {
	f := open(t)
	for grant, reason := range map[string]string{
		"{to: a, role: veiwer}": `the nearest is "viewer"`, "{to: a}": "needs a role", "{role: viewer}": "needs `to`", "{to: a b, role: viewer}": "neither a group nor an actor",
		"{to: a, role: viewer, paths: []}": "empty list", "{to: a, role: viewer, paths: }": "empty list", "{to: a, role: viewer, paths: [~]}": "empty list",
		`{to: a, role: viewer, paths: [x, "["]}`: "not a valid pattern", `{to: a, role: viewer, paths: ["**", "!x"]}`: "no exceptions",
		`{to: a, role: viewer, paths: [../x]}`: "not a valid pattern", `{to: a, role: viewer, paths: [""]}`: "not a valid pattern", "{to: user, role: viewer}": "the folder's owner",
	} {
		f.trust("\n  grants:\n    - {to: b, role: viewer}\n    - " + grant)
		problems := f.SettingsProblems()
		if len(problems) != 1 || problems[0].Line != 4 || !strings.Contains(problems[0].Message, reason) || f.of("a", true).Best() != access.None || f.of("b", true).Best() != access.Viewer {
			t.Errorf("%s gives %s, and %+v", grant, f.of("a", true).Best(), problems)
		}
	}
}
