package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/faultfs"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// harms make damaged content of sound. Nil stands for no file.
var harms = map[string]func(sound []byte) []byte{
	"emptied":   func([]byte) []byte { return []byte{} },
	"truncated": func(b []byte) []byte { return b[:len(b)/2] },
	"garbage":   func(b []byte) []byte { return bytes.Repeat([]byte("\xde\xad: [\n"), len(b)/6+1) },
	"flipped":   func(b []byte) []byte { b[len(b)/2] ^= 0x80; return b },
	"zeroed":    func(b []byte) []byte { clear(b[len(b)/2:]); return b },
	"missing":   func([]byte) []byte { return nil },
}

// livedIn is a workspace whose state has every kind of entry.
type livedIn struct {
	*exam
	t       *testing.T
	machine *faultfs.Machine
	sound   faultfs.Image
	files   map[string]string
	log     bytes.Buffer
}

var scout, _ = workspace.NewActor("scout", "")

func newLivedIn(t *testing.T) *livedIn {
	const settings = "protect: [private/]\nignore: [big/]\n"
	l := &livedIn{t: t, exam: opened(t, "tandem.yaml", settings), files: map[string]string{"tandem.yaml": settings}}
	l.machine, l.verify = faultfs.New(t, l.Root, l.stateBase()), true
	l.addPackedFiles()
	l.use(func(ws *workspace.Workspace) {
		testkit.Check(t, l.write(ws, "loose.txt", "old\n"))
		testkit.Check(t, l.write(ws, "loose.txt", "new\n"))
		l.files["loose.txt"] = "new\n"
		l.read(ws, "packed7.txt")
	})
	_, err := state.EnsureToken(l.StateDir)
	testkit.Check(t, err)
	for _, name := range []string{"connect", "trust", "allowed", "protected", "triggers", "sync", "forwarded", "merging", "logins", "shares", "tokens", "daemon", "unfinished"} {
		testkit.Write(t, l.StateDir, name+".json", `{"a":    [1, 2, 3, 4]}`)
	}
	testkit.Write(t, l.StateDir, "claims.json", "[      ]", "removing", testkit.Version("gone")+"\n", "index", "another build's")
	l.machine.Flush()
	l.sound = l.machine.Image(faultfs.Kill)
	return l
}

// addPackedFiles does not leave it to the watcher, which may find them in several batches.
func (l *livedIn) addPackedFiles() {
	var blobs []history.Blob
	var records []*history.Record
	for i := range 33 {
		name, content := fmt.Sprint("packed", i, ".txt"), fmt.Sprintln("packed", i)
		l.files[name] = content
		testkit.Write(l.t, l.Root, name, content)
		blobs = append(blobs, history.Blob{Version: testkit.Version(content), Content: []byte(content)})
		records = append(records, &history.Record{Kind: history.Add, Path: name, Version: testkit.Version(content)})
	}
	fsys, err := rootfs.Open(l.StateDir)
	testkit.Check(l.t, err)
	h, err := history.Open(fsys, l.StateDir, func(*history.Record) {})
	testkit.Check(l.t, err)
	testkit.Check(l.t, errors.Join(h.Store(blobs...), h.Append(records...), h.Close(), fsys.Close()))
}

func (l *livedIn) use(work func(*workspace.Workspace)) {
	l.t.Helper()
	ws, err := workspace.Open(l.Root, workspace.Options{StateDir: l.stateBase(), Watch: watcher.OnDemand, Log: slog.New(slog.NewTextHandler(&l.log, nil))})
	testkit.Check(l.t, err)
	defer func() { testkit.Check(l.t, ws.Close()) }()
	work(ws)
}

func (l *livedIn) write(ws *workspace.Workspace, name, content string) error {
	_, err := ws.Write(l.t.Context(), scout, workspace.WriteRequest{Path: name, Content: []byte(content), Guard: workspace.Guard{Force: true}})
	return err
}

func (l *livedIn) read(ws *workspace.Workspace, name string) {
	if doc, err := ws.Read(l.t.Context(), scout, workspace.ReadRequest{Path: name}); err != nil || string(doc.Content) != l.files[name] {
		l.t.Fatalf("%s: got %+v, %v", name, doc, err)
	}
}

// harm returns the damaged content.
func (l *livedIn) harm(entry, harm string) []byte {
	l.machine.Boot(l.sound)
	l.log.Reset()
	matches, _ := filepath.Glob(filepath.Join(l.StateDir, entry))
	if len(matches) != 1 {
		l.t.Fatalf("%s matches %q", entry, matches)
	}
	damaged := harms[harm]([]byte(l.sound[matches[0]].Data))
	if testkit.Check(l.t, os.Remove(matches[0])); damaged != nil {
		testkit.Check(l.t, os.WriteFile(matches[0], damaged, 0o600))
	}
	return damaged
}

func (l *livedIn) findings(status Status) (found []string) {
	l.manifest, l.manifestErr = state.Inspect(l.StateDir)
	for _, c := range l.checkState(l.t.Context()) {
		if c.Status == status && c.Name != stateLocation {
			found = append(found, c.Message+" | "+c.SuggestedFix)
		}
	}
	return found
}

func looseObject(content string) string {
	return "history.git/objects/" + testkit.Version(content)[:2] + "/" + testkit.Version(content)[2:]
}

func TestEveryEntrySurvivesEveryHarm(t *testing.T) {
	l := newLivedIn(t)
	if found := append(l.findings(Error), l.findings(Warning)...); found != nil {
		t.Fatalf("before any harm: %q", found)
	}
	const pack, all = "history.git/objects/pack/*.pack", "emptied truncated garbage flipped zeroed missing"
	// These look just as they do in good health: the entry is optional, derived, or not flushed.
	unnoticed := map[string]string{
		"index": all, "underway": all, "reached": all, "audit": "emptied truncated zeroed missing", "settings.yaml": "emptied missing",
		"state.json": "flipped", // inside a string
	}
	for _, name := range strings.Fields("removing token claims.json connect.json trust.json allowed.json protected.json triggers.json sync.json forwarded.json merging.json logins.json shares.json tokens.json daemon.json unfinished.json") {
		unnoticed[name] = "missing"
	}
	for _, name := range []string{"journal", "history.git/HEAD", "history.git/config", looseObject("new\n"), pack, "history.git/objects/pack/*.idx"} {
		unnoticed[name] = ""
	}
	for i, entry := range slices.Sorted(maps.Keys(unnoticed)) {
		every := 2
		if unnoticed[entry] == "missing" || unnoticed[entry] == all { // these are all treated alike
			every = len(harms)
		}
		for _, harm := range faultfs.Sample(slices.Sorted(maps.Keys(harms)), i, every) {
			t.Run(entry+" "+harm, func(t *testing.T) {
				l.t = t
				damaged, shows := l.harm(entry, harm), !strings.Contains(unnoticed[entry], harm)
				before, isAudit := testkit.Tree(t, l.StateDir), entry == "audit"
				if found := l.findings(map[bool]Status{true: Warning, false: Error}[isAudit]); shows && found == nil {
					t.Error("the doctor found nothing")
				}
				if diff := testkit.Differences(testkit.Tree(t, l.StateDir), before); diff != nil {
					t.Errorf("the doctor changed %q", diff)
				}
				l.use(func(ws *workspace.Workspace) {
					for name := range l.files {
						if entry == pack || name == "packed7.txt" { // one flipped bit costs one version
							l.read(ws, name)
						}
					}
					if isAudit {
						_, err := ws.Prune(t.Context(), workspace.Actor{}, workspace.PruneRequest{Before: l.manifest.Created})
						testkit.Check(t, err)
					}
					testkit.Check(t, l.write(ws, "loose.txt", "newer\n"))
					replaced, err := ws.Read(t.Context(), scout, workspace.ReadRequest{Path: "loose.txt", Version: testkit.Version("new\n")})
					if testkit.Check(t, err); string(replaced.Content) != "new\n" {
						t.Errorf("what was replaced reads as %q", replaced.Content)
					}
					status, err := ws.Status(t.Context(), true)
					if testkit.Check(t, err); shows && !slices.ContainsFunc(status.Warnings, func(w workspace.Warning) bool { return strings.HasPrefix(w.Type, "damaged_") }) {
						t.Errorf("the status has %v", status.Warnings)
					}
				})
				if !shows {
					return
				}
				kept := damage.List(l.StateDir)
				if len(kept) != 1 || !strings.Contains(l.log.String(), kept[0].Path) || !strings.Contains(fmt.Sprint(l.findings(Warning)), kept[0].Path) {
					t.Fatalf("kept %v, logged %q, and the doctor says %q", kept, &l.log, l.findings(Warning))
				}
				if got := testkit.Read(t, "", kept[0].Path); entry != pack && got != string(damaged) && (!isAudit || got == "" || !strings.Contains(string(damaged), strings.TrimSpace(got[:len(got)/2]))) {
					t.Errorf("kept %q of %q", got, damaged)
				}
				if left := l.findings(Error); len(left) > 0 && (entry != pack || len(left) > 1 || !strings.Contains(left[0], ".pack is damaged")) {
					t.Errorf("afterwards: %q", left)
				}
			})
		}
	}
}

func TestVerifyNamesWhatIsLostAndOneReadBringsBackWhatCanBe(t *testing.T) {
	l := newLivedIn(t)
	var id string
	l.use(func(ws *workspace.Workspace) {
		testkit.Write(t, l.Root, "loose.txt", "theirs\n")
		_, err := ws.Write(t.Context(), scout, workspace.WriteRequest{Path: "loose.txt", Content: []byte("mine\n")})
		e, _ := errors.AsType[*workspace.Error](err)
		id = e.ID
	})
	testkit.Check(t, os.RemoveAll(filepath.Join(l.StateDir, "history.git", "objects")))
	testkit.Check(t, os.MkdirAll(filepath.Join(l.StateDir, "history.git", "objects", "pack"), 0o700))
	short := func(content string) string { return testkit.Version(content)[:7] }
	want(t, l.exam, "versions error damaged_history: 38 of 38")
	want(t, l.exam, "versions error lost_version: loose.txt", short("old\n")+" (change 35)", short("mine\n")+" (a side of conflict "+id, "`tandem read 'loose.txt'`")
	want(t, l.exam, "packed7.txt", "the base of agent:scout")
	l.use(func(ws *workspace.Workspace) {
		_, err := ws.Read(t.Context(), scout, workspace.ReadRequest{Path: "loose.txt", Version: short("old\n")})
		if e, _ := errors.AsType[*workspace.Error](err); e == nil || !strings.Contains(e.SuggestedFix, "doctor --verify") {
			t.Errorf("a lost version: %v", err)
		}
	})
	want(t, l.exam, "versions error damaged_history: 3 of 38")
}

func TestHalfTheSettingsDoNotStandInForTheWhole(t *testing.T) {
	l := newLivedIn(t)
	half, _, _ := strings.Cut(testkit.Read(t, l.StateDir, "settings.yaml"), "protect")
	testkit.Write(t, l.StateDir, "settings.yaml", half)
	testkit.Write(t, l.Root, "tandem.yaml", "protect: [")
	if _, err := workspace.Open(l.Root, workspace.Options{StateDir: l.stateBase()}); !errors.Is(err, workspace.Invalid) {
		t.Fatalf("got %v", err)
	}
}

func TestWhatIsLeftOfANewerManifestIsRefusedUntouched(t *testing.T) {
	l := newLivedIn(t)
	testkit.Write(t, l.StateDir, "state.json", "{\n  \"format\": 2,\n  \"i", "token", "")
	before := testkit.Tree(t, l.StateDir)
	if _, err := workspace.Open(l.Root, workspace.Options{StateDir: l.stateBase()}); !errors.Is(err, state.ErrNewer) {
		t.Errorf("got %v", err)
	}
	if diff := testkit.Differences(testkit.Tree(t, l.StateDir), before); diff != nil {
		t.Error(diff)
	}
}
