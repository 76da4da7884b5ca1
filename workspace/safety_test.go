//go:build unix

package workspace_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const mockKey = "-----BEGIN OPENSSH " + "PRIVATE KEY-----\nnot a real key\n"

func TestNothingReachesOutsideOrProtectedFiles(t *testing.T) {
	f := unopened(t, watcher.Events, "ok.md", "ok", "../outside.md", "hidden",
		".env", "hidden", ".git/config", "hidden", "d/Credentials.json", "hidden", "d/n.md", "n", "SECRETS/a", "hidden", "deploy", mockKey)
	f.sh("ln -s ../outside.md out; ln -s .. up; ln -s .env env-link; ln -s SECRETS vault; ln -s ../new.md dangling")
	f.open().wantListed("d/n.md", "ok.md")
	before := Tree(t, filepath.Dir(f.dir))
	force := workspace.Guard{Force: true}
	for _, name := range []string{
		"../outside.md", "d/../../outside.md", f.dir + "/../outside.md", "up/outside.md", "up/new.md", "out", "dangling",
		".env", ".ENV.new", "d/../.git/config", ".git/hooks/new", "d/Credentials.json", "SECRETS/a", "secrets/new", "env-link", "vault/a", "vault/new", "deploy",
	} {
		t.Log(name)
		wantCode(t, f.tryRead(name), workspace.Forbidden)
		wantCode(t, f.writeWith(person, name, "x", force), workspace.Forbidden)
		wantCode(t, f.append(name, "x"), workspace.Forbidden)
		if info, err := os.Lstat(f.path(name)); err == nil && info.Mode()&os.ModeSymlink != 0 {
			continue // rm and mv act on the link itself
		}
		wantCode(t, f.rm(name, true), workspace.Forbidden)
		wantCode(t, f.mv(name, "stolen.md", true), workspace.Forbidden)
		wantCode(t, f.mv("ok.md", name, true), workspace.Forbidden)
	}
	for _, dir := range []string{"SECRETS", ".git", "vault", "up", ".."} {
		_, err := f.List(t.Context(), workspace.ListRequest{Path: dir})
		wantCode(t, err, workspace.Forbidden)
	}
	wantCode(t, f.rm("d", true), workspace.Forbidden)
	wantCode(t, f.mv("d", "e", true), workspace.Forbidden)
	wantCode(t, f.write(person, "new-key", mockKey), workspace.Forbidden)
	if diff := Differences(Tree(t, filepath.Dir(f.dir)), before); diff != nil {
		t.Error(diff)
	}
	objects := Run(t, f.status().HistoryRepo, "git", "cat-file", "--batch-all-objects", "--batch")
	if strings.Contains(objects, "hidden") || strings.Contains(objects, "PRIVATE") || !strings.Contains(objects, Version("ok")) {
		t.Errorf("history holds:\n%s", objects)
	}
}

func TestSymlinksInsideAreFollowedAndKept(t *testing.T) {
	f := open(t, watcher.Events, "AGENTS.md", "old")
	f.sh("ln -s AGENTS.md CLAUDE.md; ln -s tandem.yaml settings")
	if doc := f.read(scout, "CLAUDE.md"); doc.Path != "AGENTS.md" {
		t.Errorf("read %s", doc.Path)
	}
	Check(t, f.write(scout, "CLAUDE.md", "new"))
	wantCode(t, f.append("settings", "ignore: ['*']\n"), workspace.Forbidden)
	wantCode(t, f.rm("CLAUDE.md", false), workspace.Forbidden)
	Check(t, f.rm("CLAUDE.md", true))
	f.wantOnDisk("AGENTS.md", "new")
}

func TestOnlyAPersonChangesWhatIsKept(t *testing.T) {
	f := open(t, watcher.Events, "n.md", "# n", "d/.gitignore", "x")
	wantCode(t, f.append("tandem.yaml", "ignore: ['*']\n"), workspace.Forbidden)
	wantCode(t, f.mv("n.md", "actions/run", true), workspace.Forbidden)
	wantCode(t, f.rm("d", true), workspace.Forbidden)
	f.read(person, "tandem.yaml")
	wantCode(t, f.write(person, "tandem.yaml", "protekt: [n.md]"), workspace.Invalid)
	Check(t, f.write(person, "tandem.yaml", "protect: [n.md]"))
	wantCode(t, f.tryRead("n.md"), workspace.Forbidden)
}

func TestSettingsApplyLive(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "a.md", "a", "build/b.md", "b")
		cursor := f.status().Cursor
		f.plain("diary.md", "private")
		f.wantListed("a.md", "build/b.md", "diary.md")

		f.plain("tandem.yaml", "protect: [diary.md]\nignore: [build/]\n")
		wantCode(t, f.tryRead("diary.md"), workspace.Forbidden)
		wantCode(t, f.tryRead("diary.md@v1"), workspace.Forbidden)
		f.wantListed("a.md")
		f.follow(cursor).want("change tandem.yaml")
		_, err := f.Read(t.Context(), scout, workspace.ReadRequest{Path: "a.md", Version: Version("private")})
		wantCode(t, err, workspace.NotFound)
		if e := wantCode(t, f.writeWith(scout, "a.md", "x", workspace.Guard{Base: Version("private")}), workspace.Stale); e.Diff != "" {
			t.Errorf("another file's version was shown: %s", e.Diff)
		}

		f.plain("tandem.yaml", "protekt: []\n")
		wantCode(t, f.tryRead("diary.md"), workspace.Forbidden)
		if warnings := f.status().Warnings; !hasWarning(warnings, "invalid_settings", "tandem.yaml") {
			t.Errorf("warnings: %v", warnings)
		}

		events := f.follow("")
		f.sh("echo changed > build/b.md; echo 'ignore: []' > tandem.yaml")
		events.want("change tandem.yaml", "change build/b.md")
		f.sh("mkdir -p env/lib; echo '*' > env/.gitignore; echo x > env/lib/x.py; echo a.md > .gitignore")
		f.wantListed(".gitignore", "build/b.md", "env/.gitignore")
		wantCode(t, f.LiftProtections(t.Context(), scout, []string{"diary.md"}), workspace.Forbidden)
		Check(t, f.LiftProtections(t.Context(), workspace.Actor{}, f.HeldProtections()))
		f.wantListed(".gitignore", "build/b.md", "diary.md", "env/.gitignore")
		f.sh("rm .gitignore env/.gitignore")
		f.wantListingEqualsDisk()
	})
}

func TestBrokenSettingsRefuseToOpen(t *testing.T) {
	f := unopened(t, watcher.Events, "tandem.yaml", "\nprotekt: [diary.md]")
	_, err := workspace.Open(f.dir, f.opts)
	if e := wantCode(t, err, workspace.Invalid); e.Line != 2 || !strings.Contains(e.Message, `"protect"`) {
		t.Errorf("got %+v", e)
	}
	f.plain("tandem.yaml", "")
	f.open() // the failure released the lock
}

func TestEphemeralFilesAreLiveButNotVersioned(t *testing.T) {
	f := open(t, watcher.Events, "tandem.yaml", "ephemeral: [logs/]")
	events := f.follow("")
	Check(t, f.write(scout, "logs/a", "one"))
	Check(t, f.write(scout, "logs/a", "two"))
	events.want("add logs/a", "change logs/a")
	wantCode(t, f.tryRead("logs/a@v1"), workspace.NotFound)

	f.plain("tandem.yaml", "# versioned from here on")
	f.wantListingEqualsDisk()
	Check(t, f.Close())
	f.plain("logs/a", "three")
	if got := string(f.open().read(scout, "logs/a@v2").Content); got != "two" {
		t.Errorf("got %q", got)
	}
}

func TestAStateDirectoryInsideTheFolderIsProtected(t *testing.T) {
	f := unopened(t, watcher.Events, "n.md", "n")
	f.opts.StateDir = f.path("state")
	f.open().wantListed("n.md")
	inside, err := filepath.Rel(f.dir, f.StateDir())
	Check(t, err)
	wantCode(t, f.tryRead(inside+"/journal"), workspace.Forbidden)
}

func TestTheLastGoodSettingsOutliveTheProcess(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "protect: [diary.md]", "diary.md", "private", "n.md", "n")
	for _, script := range []string{"mv tandem.yaml tandem.yaml~", "echo 'protekt: []' > tandem.yaml"} {
		Check(t, f.Close())
		f.sh(script)
		wantCode(t, f.open().tryRead("diary.md"), workspace.Forbidden)
	}
	if doc := f.read(scout, "n.md"); !hasWarning(doc.Warnings, "invalid_settings", "tandem.yaml") {
		t.Errorf("warnings: %v", doc.Warnings)
	}
}

func TestAWriteObeysAGitignoreThatWasJustSaved(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "d/n.md", "n")
		events := f.follow("")
		f.plain("d/.gitignore", "*.log")
		Check(t, f.write(scout, "d/a.log", "x"))
		events.want("add d/.gitignore")
	})
}

func TestAProtectedFileIsNotServedByItsOldName(t *testing.T) {
	f := open(t, watcher.Events, "n.md", "private")
	Check(t, f.mv("n.md", "m.md", false))
	Check(t, f.mv("m.md", "private/n.md", false))
	f.plain("tandem.yaml", "protect: [private/]")
	wantCode(t, f.tryRead("n.md@v1"), workspace.Forbidden)
}
