//go:build unix

package main

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// folder is a workspace on a machine of its own.
type folder struct {
	*machine
	dir string
}

func newFolder(t *testing.T, files ...string) folder {
	f := folder{newMachine(t, Dir(t)), filepath.Join(Dir(t), "notes")}
	Check(t, os.Mkdir(f.dir, 0o755))
	Write(t, f.dir, files...)
	return f
}

// sh runs a script in the folder, as a person who has told git who they are.
func (f folder) sh(script string) string {
	f.t.Helper()
	command := exec.Command("sh", "-ec", script)
	command.Dir = f.dir
	command.Env = append(BareEnv(f.home), "GIT_AUTHOR_NAME=Owner", "GIT_AUTHOR_EMAIL=owner@example.invalid", "GIT_COMMITTER_NAME=Owner", "GIT_COMMITTER_EMAIL=owner@example.invalid")
	output, err := command.CombinedOutput()
	if err != nil {
		f.t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return strings.TrimSpace(string(output))
}

func (f folder) wantOutput(script, want string) {
	f.t.Helper()
	if got := f.sh(script); got != want {
		f.t.Fatalf("%s printed:\n%s\nwant:\n%s", script, got, want)
	}
}

func (f folder) run(code int, contains string, args ...string) string {
	f.t.Helper()
	return f.want(code, contains, append([]string{"-C", f.dir}, args...)...)
}

func (f folder) ask(result any, args ...string) {
	f.t.Helper()
	Check(f.t, json.Unmarshal([]byte(f.run(0, "", append(args, "--json")...)), result))
}

func (f folder) conflicts() []workspace.OpenConflict {
	f.t.Helper()
	var list workspace.ConflictList
	f.ask(&list, "conflicts")
	return list.Conflicts
}

func (f folder) wantLastActor(name, want string) {
	f.t.Helper()
	var log workspace.Log
	if f.ask(&log, "log", name); log.Changes[0].Actor != want {
		f.t.Fatalf("%s was last changed by %+v, want %s", name, log.Changes[0], want)
	}
}

const gitStatus = "git --no-optional-locks status --porcelain"

func (f folder) awaitClean() {
	f.t.Helper()
	Eventually(f.t, "a clean git status", func() bool { return f.sh(gitStatus) == "" })
}

func TestEachActorGetsOneCommit(t *testing.T) {
	f := newFolder(t, "shared.txt", "one\n\ntwo\n\nthree\n", "old.txt", "some text that is long enough to be followed\n", ".env", "KEY=1\n",
		"innocent.txt", "-----BEGIN OPENSSH PRIVATE KEY-----\nAAAA\n", "private/diary.md", "x", "logs/1.txt", "x", ".shared.txt.swp", "x")
	f.run(0, "made a git repository", "init")
	f.sh(`printf 'protect: [private/]\nephemeral: [logs/]\n' >> tandem.yaml
		git config user.name Owner; git config user.email owner@example.invalid
		printf '#!/bin/sh\necho >> "$1"; echo Hooked: yes >> "$1"\n' > .git/hooks/commit-msg; chmod +x .git/hooks/commit-msg`)
	f.run(0, "by user", "commit")
	f.wantOutput("git ls-files | xargs", "context.md old.txt shared.txt tandem.yaml")

	f.sh(`tandem --as scout edit shared.txt --old one --new ONE
		sed -i.bak s/two/TWO/ shared.txt; rm shared.txt.bak
		tandem --as scout edit shared.txt --old three --new THREE
		tandem --as scout write 'a "b".txt' --content new
		tandem --as rival mv old.txt new.txt
		git add --force .env`)
	f.run(0, "protected", "commit")
	f.wantOutput("git log -3 --reverse --format='%an <%ae>, %cn: %s'", `agent:scout <agent.scout@tandem.invalid>, Owner: Add a "b".txt; edit shared.txt
user <owner@example.invalid>, Owner: Edit shared.txt
agent:rival <agent.rival@tandem.invalid>, Owner: Move old.txt to new.txt`)
	f.wantOutput("git blame --line-porcelain shared.txt | sed -n 's/^author //p' | xargs", "agent:scout user user user agent:scout")
	f.wantOutput("git log -1 --format=%B | grep Hooked", "Hooked: yes")
	f.wantOutput(gitStatus, "A  .env")
	f.run(0, "Nothing to commit", "commit")
}

func TestTheDaemonCommitsAfterABurstAndStandsBack(t *testing.T) {
	f := newFolder(t, "n.txt", "one\n", ".env", "KEY=1\n")
	f.run(0, "", "init")
	Write(t, f.dir, "tandem.yaml", "git: {commit: auto, quiet: 100ms}")
	d := f.serve(f.dir)
	f.awaitClean()
	for mark, says := range map[string]string{"index.lock": "index.lock", "MERGE_HEAD": "a merge", "rebase-merge": "a rebase"} {
		head := f.sh("git rev-parse HEAD | tee .git/" + mark)
		f.run(0, "", "--as", "scout", "append", "n.txt", "--content", mark+"\n")
		Eventually(t, "the daemon to stand back", func() bool { return strings.Contains(f.run(0, "", "status"), says) })
		f.run(3, says, "commit")
		f.wantOutput("git rev-parse HEAD; rm .git/"+mark, head)
		f.awaitClean()
		f.wantOutput("git log -1 --format='%an: %s'", "agent:scout: Edit n.txt")
	}

	// They run hooks or destroy history, so the token alone does not reach them.
	for _, name := range []string{"commit", "sync", "trust", "history%20purge", "history%20prune"} {
		request, _ := http.NewRequest(http.MethodPost, d.URL+"/api/ops/"+name, nil)
		request.Header.Set("Authorization", "Bearer "+d.Token)
		request.Header.Set("Tandem-Local", d.Token)
		response, err := direct.RoundTrip(request)
		Check(t, err)
		if Check(t, response.Body.Close()); response.StatusCode != http.StatusNotFound {
			t.Errorf("%s answered %s", name, response.Status)
		}
	}
	d.interrupt()
}

func TestAnExistingRepositoryIsLeftAloneUntilTrusted(t *testing.T) {
	f := newFolder(t)
	f.run(0, "", "init")
	// A clone in the very place of a repository that init made.
	f.sh(`echo 'git: {commit: auto, quiet: 20ms}' > tandem.yaml; git add -A; git commit -qm Start
		git clone -q . ../clone; rm -rf .git; mv ../clone/.git .`)
	before := Tree(t, f.dir+"/.git")
	f.run(0, "already a workspace", "init")
	d := f.serve(f.dir)
	f.run(0, "", "--as", "scout", "write", "n.txt", "--content", "text")
	f.run(0, "tandem trust", "status")
	f.run(1, "only a person", "--as", "scout", "trust")
	d.interrupt()
	if diff := Differences(Tree(t, f.dir+"/.git"), before); diff != nil {
		t.Fatalf("the repository changed: %q", diff)
	}

	d = f.serve(f.dir)
	f.run(0, "commit each actor's work", "trust")
	f.awaitClean()
	f.run(0, "", "trust", "--revoke")
	f.run(0, `"commit":"never"`, "status", "--json")
	d.interrupt()
}

func TestAFailingHookLosesNothing(t *testing.T) {
	f := newFolder(t, "outside.txt", "x", "sub/tandem.yaml", "", "sub/n.txt", "text\r\n")
	f.sh(`git init -q; git config core.autocrlf true; git add outside.txt
		printf '#!/bin/sh\necho not today >&2; exit 1\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`)
	f.dir += "/sub"
	f.run(1, "not today", "commit")
	f.wantOutput(gitStatus+"; rm ../.git/hooks/pre-commit", "A  outside.txt\n?? sub/")
	f.run(0, "Add sub/n.txt and sub/tandem.yaml", "commit")
	f.run(0, "", "--as", "scout", "append", "n.txt", "--content", "more\n")
	f.run(0, "by agent:scout", "commit")
	f.wantOutput(gitStatus+"; git cat-file -s HEAD:sub/n.txt", "A  outside.txt\n10")
	f.wantOutput("git log --format=%an | xargs", "agent:scout user")
}

func TestHooksNeitherDeadlockNorAddSecrets(t *testing.T) {
	f := newFolder(t, "tandem.yaml", "", "n.txt", "text\n", ".env", "KEY=1\n")
	hook := func(name, script string) {
		f.sh("rm -f .git/hooks/*; printf '#!/bin/sh\\n" + script + "\\n' > .git/hooks/" + name + "; chmod +x .git/hooks/*; echo more >> n.txt")
	}
	f.sh("git init -q")
	hook("pre-commit", "git add -A")
	f.run(1, "a hook added the protected file .env", "commit")
	f.wantOutput("git rev-list --all; git ls-files", "")
	hook("pre-commit", "tandem conflicts")
	f.run(1, "cannot wait for Tandem", "commit")

	d := f.serve(f.dir)
	f.run(0, "committed", "commit")
	hook("post-commit", "tandem commit")
	f.run(0, "committed", "commit")
	// Stopped in its last hook, it still leaves the index as the commit has it.
	hook("post-commit", "touch ../hooked; sleep 60")
	command := f.command("-C", f.dir, "commit")
	Check(t, command.Start())
	Eventually(t, "the hook", func() bool { _, err := os.Stat(f.dir + "/../hooked"); return err == nil })
	d.interrupt()
	_ = command.Wait()
	f.wantOutput(gitStatus, "?? .env")
}

func TestCommitLeavesWhatIsNotItsToCommit(t *testing.T) {
	f := newFolder(t, "n.txt", "text\n")
	f.sh(`tandem init; tandem commit; git branch old
		echo staged >> n.txt; git add n.txt; echo later >> n.txt`)
	f.run(0, "left to you", "commit")
	f.wantOutput(gitStatus+"; git reset -q --hard", "MM n.txt")

	f.sh("mkdir private; echo secret > private/key.md; echo 'protect: [private/]' >> tandem.yaml; cp tandem.yaml ../good; echo 'ignor: []' >> tandem.yaml")
	f.run(3, "unknown key", "commit")
	f.sh("cat ../good > tandem.yaml; tandem commit; git checkout -q old")
	f.run(0, "Nothing to commit", "commit")
	f.run(0, "stop protecting private/", "trust")
	f.run(0, "keeps this file out", "commit")
	f.wantOutput("git log --all --name-only --format= -- private", "")
}

func TestWhatGitWritesIsBookedToGit(t *testing.T) {
	for _, withDaemon := range []bool{false, true} {
		f := newFolder(t, "tandem.yaml", "", "context.md", "", "n.txt", "The first line.\n\nThe last line.\n")
		f.sh("git init -qb main; git add -A; git commit -qm Start; git branch old; git clone -q . ../other")
		f.sh("git checkout -qb early; echo early > early.txt; git add -A; git commit -qm Early; git checkout -q main; tandem status")
		if withDaemon {
			defer f.serve(f.dir).interrupt()
		}
		f.sh(`tandem --as scout append n.txt --content 'A line by the agent.'; tandem --as scout write new.txt --content new; tandem commit`)
		for _, step := range []struct{ script, path, actor string }{
			{"git checkout -q early", "early.txt", "git"},
			{"git checkout -q main; tandem status; git checkout -q old", "n.txt", "git"},
			{"", "new.txt", "git"},
			{"git checkout -q main", "new.txt", "git"},
			{"cd ../other; sed -i.bak s/first/opening/ n.txt; git commit -qam Other; cd ../notes; git pull -q --no-rebase --no-edit ../other main", "n.txt", "git"},
			{"tandem --as scout edit n.txt --old last --new 'very final'; git restore n.txt", "n.txt", "git"},
			{"echo mine > mine.txt; git add -A; git commit -qm Mine", "mine.txt", "user"},
			{"echo more >> mine.txt; git status", "mine.txt", "user"},
			{"git reset -q --hard", "mine.txt", "git"},
			{"echo packed >> mine.txt; git commit -qam Packed; git gc -q", "mine.txt", "user"},
			{"tandem --as scout append mine.txt --content stashed; git stash -q; tandem status; git stash pop -q", "mine.txt", "git"},
			{"tandem commit | grep 'by agent:scout'", "mine.txt", "git"},
			{"tandem --as scout append n.txt --content 'More by the agent.'; cd ../other; sed -i.bak s/opening/initial/ n.txt; git commit -qam Again\n" +
				"cd ../notes; git pull -q --no-rebase --no-edit --autostash ../other main", "n.txt", "git"},
			{"tandem commit | grep -c 'by agent:scout' | grep -x 1; git show HEAD:n.txt | grep initial", "n.txt", "git"},
			{"rm mine.txt; git commit -qam Gone", "mine.txt", "user"},
		} {
			f.sh(step.script)
			f.wantLastActor(step.path, step.actor)
		}
		// Nor do a save right after a checkout, and a merge's markers being resolved.
		f.sh(`git checkout -qb side; tandem --as scout edit new.txt --old new --new 'green, says the agent'; tandem commit
			git checkout -q main; echo ' and blue' >> new.txt; git commit -qam Blue; tandem status
			! git merge side; tandem status; git show main:new.txt > new.txt; git commit -qam Merged`)
		if open := f.conflicts(); len(open) > 0 {
			t.Fatalf("git raised %+v", open)
		}
		f.sh(`git checkout -qb gone; tandem --as rival rm new.txt; tandem commit
			git checkout -q main; tandem status; git checkout -q gone; tandem undo --actor rival; test -e new.txt`)
		// A stale buffer is caught in a repository too.
		f.sh("cp n.txt ../buffer; tandem --as scout edit n.txt --old last --new 'very final'; cat ../buffer > n.txt")
		if open := f.conflicts(); len(open) != 1 {
			t.Fatalf("the stale save raised %+v", open)
		}
	}
}

func TestWithoutGitEverythingElseWorks(t *testing.T) {
	f := newFolder(t, "n.txt", "one\n")
	binary := Need(t, "tandem")
	f.program = []string{Need(t, "env"), "PATH=" + filepath.Dir(binary), binary}
	f.run(0, "git is not installed", "init")
	f.sh("git init -q; git add -A")
	f.run(0, "", "--as", "scout", "append", "n.txt", "--content", "two\n")
	f.run(0, "agent:scout", "blame", "n.txt")
	f.run(0, "written", "undo", "--actor", "scout")
	for _, name := range []string{"commit", "sync"} {
		f.run(1, "git is not installed", name)
	}
}

func TestTheDocumentedMergeDriver(t *testing.T) {
	const driver = `git config merge.tandem.driver 'tandem merge %O %A %B --name %P --write || git merge-file %A %O %B'`
	if !slices.Contains(strings.Split(Read(t, "../../docs", "machines.md"), "\n"), driver) {
		t.Error("the docs give another command")
	}
	f := newFolder(t, "n.md", "We sail on Monday at dawn.\n", ".gitattributes", "*.md merge=tandem\n")
	f.sh("git init -qb main; git add -A; git commit -qm Start;" + driver + `
		edit() { git checkout -qB $1 main; sed s/$2/$3/ n.md > ../new; mv ../new n.md; git commit -qam Edit; }
		edit day Monday Friday; edit other Monday Sunday; edit hour dawn dusk`)
	f.wantOutput("git merge -q --no-edit day >/dev/null; cat n.md", "We sail on Friday at dusk.")
	f.wantOutput("! git merge other >/dev/null 2>&1; grep -c -e Friday -e Sunday -e '<<<<' n.md", "3")
}

// The hook kills the Tandem that runs it, after HEAD has moved and before the index has followed.
func TestACommitThatIsKilledLeavesNothingStaged(t *testing.T) {
	Need(t, "git")
	f := newFolder(t, "edited.txt", "old\n", "staged.txt", "old\n")
	f.want(0, "", "init", f.dir)
	f.run(0, "", "commit")
	f.sh(`echo new > edited.txt; echo new > staged.txt; echo new > added.txt
		printf '#!/bin/sh\nrm "$0"; kill -9 $(cat .git/pid)\n' > .git/hooks/post-commit; chmod +x .git/hooks/post-commit
		! sh -c 'echo $$ > .git/pid; exec tandem commit'
		echo mine > staged.txt; git add staged.txt; echo new > staged.txt; rm added.txt`)
	f.run(0, "", "commit")
	f.wantOutput("git status --porcelain; git show :staged.txt; git ls-files '*.txt'", "MM staged.txt\nmine\nedited.txt\nstaged.txt")
}
