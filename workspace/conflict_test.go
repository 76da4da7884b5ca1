package workspace_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) wantStatus(actor workspace.Actor, name, content string, want workspace.Outcome) *workspace.WriteResult {
	f.t.Helper()
	result, err := f.Write(f.t.Context(), actor, workspace.WriteRequest{Path: name, Content: []byte(content), Text: true})
	if err != nil || result.Status != want {
		f.t.Fatalf("got %+v, %v; want %s", result, err, want)
	}
	return result
}

// wantConflicts takes each as "KIND PATH".
func (f *fixture) wantConflicts(want ...string) []workspace.OpenConflict {
	f.t.Helper()
	list, err := f.Conflicts(f.t.Context(), workspace.ConflictsRequest{})
	Check(f.t, err)
	var got []string
	for _, c := range list.Conflicts {
		got = append(got, string(c.Kind)+" "+c.Path)
	}
	if !slices.Equal(got, want) || f.status().Conflicts != len(want) {
		f.t.Fatalf("the open conflicts are %+v, want %q", list.Conflicts, want)
	}
	return list.Conflicts
}

func (f *fixture) resolve(actor workspace.Actor, id string, take workspace.Take) error {
	_, err := f.Resolve(f.t.Context(), actor, workspace.ResolveRequest{ID: id, Take: take})
	return err
}

func (f *fixture) resolveWith(id, content string) error {
	_, err := f.Resolve(f.t.Context(), person, workspace.ResolveRequest{ID: id, Take: workspace.TakeContent, Content: []byte(content), Text: true})
	return err
}

func (f *fixture) version(name, version string) string {
	f.t.Helper()
	doc, err := f.Read(f.t.Context(), rival, workspace.ReadRequest{Path: name, Version: version, Peek: true})
	Check(f.t, err)
	return string(doc.Content)
}

// change is an editor that has the file as it is now.
func (f *fixture) change(name, old, replacement string) {
	f.t.Helper()
	f.plain(name, strings.Replace(Read(f.t, f.dir, name), old, replacement, 1))
}

func TestWritingTwiceAfterAMergeKeepsTheOthersEdit(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", "a\n")
		f.read(scout, "n.md")
		f.plain("n.md", "a\nthe person's\n")
		first := f.wantStatus(scout, "n.md", "a\none\n", workspace.Merged)
		if first.Base != Version("a\none\n") || first.Version != Version(Read(t, f.dir, "n.md")) {
			t.Fatalf("got %+v", first)
		}
		Check(t, f.Close())
		f.open().wantStatus(scout, "n.md", "a\nuno\ntwo\n", workspace.Merged)
		f.wantText("n.md", "a\nthe person's\nuno\ntwo\n")
		Check(t, f.writeWith(rival, "n.md", "A\none\n", workspace.Guard{Base: first.Base}))
		f.wantText("n.md", "A\nthe person's\nuno\ntwo\n")
		f.wantConflicts()
	})
}

const day = "Meet on Monday.\n\nBring maps.\n"

// clashed has the person's Tuesday in the file, and the agent's Friday in a conflict.
func clashed(t *testing.T) (*fixture, string) {
	f := open(t, watcher.OnDemand, "n.md", day)
	f.read(scout, "n.md")
	f.change("n.md", "Monday", "Tuesday")
	return f, wantCode(t, f.write(scout, "n.md", strings.Replace(day, "Monday", "Friday", 1)), workspace.Conflict).ID
}

func TestAConflictKeepsBothSides(t *testing.T) {
	f, id := clashed(t)
	if again := wantCode(t, f.write(scout, "n.md", strings.Replace(day, "Monday", "Friday", 1)), workspace.Conflict); again.ID != id {
		t.Errorf("a retry opened %s beside %s", again.ID, id)
	}
	f.wantOnDisk("n.md", "Meet on Tuesday.\n\nBring maps.\n")
	Check(t, f.append("n.md", "Work goes on.\n"))
	Check(t, f.mv("n.md", "m.md", false))
	Check(t, f.Close())
	c := f.open().wantConflicts("edit m.md")[0]
	if c.ID != id || !slices.Equal(c.Actors, []string{"user", "agent:scout"}) || f.version("m.md", c.Base) != day ||
		!strings.Contains(f.version("m.md", c.Current), "Tuesday") || !strings.Contains(f.version("m.md", c.Incoming), "Friday") {
		t.Fatalf("got %+v", c)
	}
	events := f.follow("")
	wantCode(t, f.resolve(person, id, workspace.TakeMerged), workspace.Conflict)
	Check(t, f.resolve(person, id[:4], workspace.TakeIncoming))
	f.wantText("m.md", "Meet on Friday.\n\nBring maps.\nWork goes on.\n")
	events.want("change m.md", "resolved m.md")
	wantCode(t, f.resolve(person, id, workspace.TakeCurrent), workspace.NotFound)
}

func TestAResolutionIsCheckedAgainstTheFile(t *testing.T) {
	f, id := clashed(t)
	f.change("n.md", "Tuesday", "Sunday")
	wantCode(t, f.resolve(person, id, workspace.TakeIncoming), workspace.Stale)
	wantCode(t, f.resolveWith(id, "Meet on Saturday.\n\nBring maps.\n"), workspace.Stale)
	f.read(person, "n.md")
	wantCode(t, f.resolveWith(id, "<<<<<<< a\nSunday\n=======\nFriday\n>>>>>>> b\n"), workspace.Invalid)
	f.wantConflicts("edit n.md")
	Check(t, f.resolveWith(id, "Meet on Saturday.\n\nBring maps.\n"))
	f.wantText("n.md", "Meet on Saturday.\n\nBring maps.\n")

	f, id = clashed(t)
	Check(t, f.append("n.md", "A later line.\n"))
	f.read(person, "n.md") // and yet the text is made from the conflict's sides
	Check(t, f.resolveWith(id, "Meet on Saturday.\n\nBring maps.\n"))
	f.wantText("n.md", "Meet on Saturday.\n\nBring maps.\nA later line.\n")
	f.wantConflicts()
}

func TestTakingCurrentChangesNothing(t *testing.T) {
	f, id := clashed(t)
	Check(t, f.resolve(scout, id, workspace.TakeCurrent))
	f.wantOnDisk("n.md", "Meet on Tuesday.\n\nBring maps.\n")
	Check(t, f.Close())
	f.open().wantConflicts()
}

func TestDeletionsConflict(t *testing.T) {
	f := open(t, watcher.OnDemand, "gone.md", "a\n", "edited.md", "a\n")
	f.read(scout, "gone.md")
	f.read(scout, "edited.md")
	Check(t, os.Remove(f.path("gone.md")))
	f.plain("edited.md", "b\n")
	write, removal := wantCode(t, f.write(scout, "gone.md", "mine\n"), workspace.Conflict), wantCode(t, f.rm("edited.md", false), workspace.Conflict)
	f.wantConflicts("delete gone.md", "delete edited.md")
	Check(t, f.resolve(person, write.ID, workspace.TakeIncoming))
	f.wantText("gone.md", "mine\n")
	f.plain("edited.md", "c\n")
	wantCode(t, f.resolve(person, removal.ID, workspace.TakeIncoming), workspace.Stale)
	_, err := f.Resolve(t.Context(), person, workspace.ResolveRequest{ID: removal.ID, Take: workspace.TakeIncoming, Force: true})
	Check(t, err)
	f.wantListed("gone.md")
	f.wantConflicts()
}

func TestAStaleSaveIsFlaggedAndRestored(t *testing.T) {
	const paragraph = "\nThe ferry leaves at nine.\n"
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", day)
		Check(t, f.append("n.md", paragraph))
		events := f.follow("")
		saved := strings.Replace(day, "Monday", "Friday", 1)
		f.plain("n.md", saved)
		events.want("change n.md", "conflict n.md")
		f.wantOnDisk("n.md", saved)
		saved += "And rope.\n"
		f.plain("n.md", saved)
		c := f.wantConflicts("overwrite n.md")[0]
		if !slices.Equal(c.Actors, []string{"user", "agent:scout"}) || !strings.Contains(c.Diff, "+The ferry") {
			t.Errorf("got %+v", c)
		}
		Check(t, f.resolve(person, c.ID, workspace.TakeMerged))
		f.wantText("n.md", "Meet on Friday.\n\nBring maps.\n"+paragraph+"And rope.\n")

		f.plain("n.md", saved) // the editor never reloaded
		Check(t, f.resolve(person, f.wantConflicts("overwrite n.md")[0].ID, workspace.TakeMerged))
		for _, edit := range [][2]string{{"nine", "ten"}, {"The ferry leaves at ten.\n", ""}, {"Friday", "Monday"}} {
			f.change("n.md", edit[0], edit[1])
			f.wantConflicts()
		}
	})
}

func TestWritesAndMergesKeepTheFilesForm(t *testing.T) {
	latin1 := func(text string) string { return strings.ReplaceAll(text, "é", "\xe9") }
	for name, spell := range map[string]func(string) string{
		"bom and crlf": func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") },
		"utf-16": func(text string) string {
			return "\xff\xfe" + strings.Join(strings.Split(latin1(text), ""), "\x00") + "\x00"
		},
		"code page": latin1,
	} {
		t.Run(name, func(t *testing.T) {
			const nfc, nfd = "caf\u00e9.txt", "cafe\u0301.txt"
			f := open(t, watcher.OnDemand, nfd, spell("thé\nb"))
			f.read(scout, nfc)
			f.wantStatus(scout, nfc, "thé\nb\nc", workspace.Written)
			f.wantOnDisk(nfd, spell("thé\nb\nc"))
			f.plain(nfd, spell("Thé\nb\nc"))
			f.wantStatus(scout, nfc, "thé\nbé\nc", workspace.Merged)
			f.wantOnDisk(nfd, spell("Thé\nbé\nc"))
			f.wantListed(nfd)
		})
	}
}
