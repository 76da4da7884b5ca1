//go:build unix

package main

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

// clones returns machines that share one bare remote, which holds files.
func clones(t *testing.T, n int, files ...string) (all []folder, remote string) {
	remote, first := filepath.Join(Dir(t), "remote.git"), newFolder(t, files...)
	first.sh("git init -q --bare " + remote + "; tandem init; git remote add origin " + remote + "; tandem sync")
	for all = []folder{first}; len(all) < n; {
		f := newFolder(t)
		f.sh("git clone -q " + remote + " .; tandem status")
		all = append(all, f)
	}
	return all, remote
}

// files is the folder without its repository and its directories.
func (f folder) files() map[string]string {
	tree := Tree(f.t, f.dir)
	maps.DeleteFunc(tree, func(name, version string) bool { return version == "dir" || strings.HasPrefix(name, ".git/") })
	return tree
}

func wantInStep(t *testing.T, all []folder) {
	t.Helper()
	for range 2 {
		for _, f := range all {
			f.run(0, "in step", "sync")
		}
	}
	for _, f := range all {
		if diff := Differences(f.files(), all[0].files()); diff != nil {
			t.Fatalf("the machines differ: %q", diff)
		}
		f.wantOutput(gitStatus+"; git fsck --strict --no-dangling; ! git grep -l '^<<<<<<<'; ! test -e .git/MERGE_HEAD; git rev-parse HEAD", all[0].sh("git rev-parse HEAD"))
	}
}

// editAtRandom changes the folder without removing any word, and returns the new one, if it adds one.
func editAtRandom(f folder, random *rand.Rand, word string) string {
	notes := slices.DeleteFunc(slices.Sorted(maps.Keys(f.files())), func(name string) bool { return !strings.HasPrefix(name, "notes/") })
	name := notes[random.IntN(len(notes))]
	lines := strings.SplitAfter(Read(f.t, f.dir, name), "\n")
	at := len(lines) - 2 - random.IntN(min(len(lines)-1, 3)) // below any stamp
	switch action := random.IntN(10); {
	case action < 2:
		f.run(0, "", "--as", "scout", "append", name, "--content", word+"\n")
	case action < 4:
		Write(f.t, f.dir, name, strings.Join(slices.Insert(lines, at, word+"\n"), ""))
	case action < 7:
		lines[at] = strings.TrimSuffix(lines[at], "\n") + " " + word + "\n"
		Write(f.t, f.dir, name, strings.Join(lines, ""))
	case action < 8:
		Write(f.t, f.dir, fmt.Sprintf("notes/new%d.csv", random.IntN(1000)*len(notes)), "a\nb\nc\n"+word+"\n")
	case action < 9:
		f.run(0, "", "--as", "rival", "mv", name, "notes/"+strings.Trim(word, "w")+filepath.Ext(name))
		return ""
	default:
		if _, err := os.Stat(filepath.Join(f.dir, "doomed.txt")); err != nil {
			return ""
		}
		f.sh("rm doomed.txt")
		return ""
	}
	return word
}

func TestThreeClonesConverge(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			const text = "# Title\n\nalpha\nbeta\ngamma\n"
			all, _ := clones(t, 3, "notes/a.md", "Apples.\n"+text, "notes/b.txt", "Boats.\n"+text, "notes/c.py", "# Code.\n"+text, "doomed.txt", "x\n")
			defer all[0].serve(all[0].dir).interrupt()
			random := rand.New(rand.NewPCG(seed, 0))
			var words []string
			for round := range 6 {
				var syncs sync.WaitGroup
				for i, f := range all {
					for edit := range random.IntN(4) {
						words = append(words, editAtRandom(f, random, fmt.Sprintf("w%d-%d-%dw", round, i, edit)))
					}
				}
				for _, f := range all {
					if random.IntN(3) > 0 {
						syncs.Go(func() {
							if code, output := f.try("", "-C", f.dir, "sync"); code != 0 {
								t.Errorf("sync exited with %d: %s", code, output)
							}
						})
					}
				}
				syncs.Wait()
			}
			wantInStep(t, all)

			everything := all[0].sh("cat notes/*")
			for _, f := range all {
				for _, c := range f.conflicts() {
					if c.Incoming != "" {
						everything += f.run(0, "", "read", c.Path, "--version", c.Incoming)
					}
				}
			}
			for _, word := range words {
				if !strings.Contains(everything, word) {
					t.Errorf("%s is in no file and no conflict", word)
				}
			}
		})
	}
}

func TestSyncMergesOrKeepsAConflict(t *testing.T) {
	all, _ := clones(t, 2, "merges.md", "We sail on Monday at dawn.\n", "clashes.txt", "red\n", "deleted.txt", "text\n", "moves.txt", strings.Repeat("a line\n", 20), "run.sh", "true\n")
	a, b := all[0], all[1]
	a.sh(`tandem --as scout edit merges.md --old Monday --new Friday; echo green > clashes.txt; rm deleted.txt; mv moves.txt moved.txt
		chmod +x run.sh; ln -s run.sh link; echo file > thing; tandem sync`)
	b.sh(`tandem edit merges.md --old dawn --new dusk; echo blue > clashes.txt; echo more >> deleted.txt; echo mine >> moves.txt; mkdir thing; echo x > thing/x`)
	b.run(0, "kept as conflicts", "sync")
	b.wantOutput("tail -qn1 merges.md clashes.txt deleted.txt moved.txt 'thing (file)' thing/x; ./link; test ! -e moves.txt", "We sail on Friday at dusk.\ngreen\nmore\nmine\nfile\nx")
	b.wantLastActor("merges.md", "git")
	b.run(0, "moves.txt@v1", "log", "moved.txt")
	open := b.conflicts()
	if len(open) != 2 || open[0].Kind != "sync" || open[1].Kind != "delete" || b.run(0, "", "read", "clashes.txt", "--version", open[0].Base) != "red\n" {
		t.Fatalf("the conflicts are %+v", open)
	}
	for _, c := range open {
		b.run(0, "", "resolve", c.ID, "--take", "incoming")
	}
	wantInStep(t, all)
	a.wantOutput("cat clashes.txt; test ! -e deleted.txt", "blue")
}

func TestSyncRetriesALostRaceAndKeepsAnEditMadeMeanwhile(t *testing.T) {
	all, _ := clones(t, 2, "n.txt", "start\n")
	a, b := all[0], all[1]
	b.sh("echo from b >> n.txt; git commit -qam B")
	// Between a's fetch and its push, b pushes and a's person saves again.
	Write(t, a.dir, ".git/hooks/pre-push", "#!/bin/sh\nrm \"$0\"; echo late >> n.txt; unset GIT_DIR; git -C "+b.dir+" push -q\n")
	a.sh("chmod +x .git/hooks/pre-push; echo from a >> n.txt")
	a.run(0, `"pushed":true`, "sync", "--json")
	wantInStep(t, all)
	b.wantOutput("sort n.txt | xargs", "from a from b late start")
}

func TestAStoppedSyncIsFinishedBeforeAnythingElse(t *testing.T) {
	all, _ := clones(t, 2, "n.txt", "start\n", "held.txt", strings.Repeat("a line\n", 20), "clashes.txt", "red\n")
	a, b := all[0], all[1]
	a.sh("echo 'pay 100 to Bob' >> n.txt; echo oops > oops.txt; mv held.txt moved.txt; echo theirs >> moved.txt; echo green > clashes.txt; tandem sync")
	b.sh("echo blue > clashes.txt; tandem commit")
	held, err := os.OpenFile(b.dir+"/held.txt", os.O_APPEND|os.O_WRONLY, 0)
	Check(t, err)
	b.run(3, "held.txt could not be brought up to date", "sync")
	_, err = held.WriteString("mine\n")
	Check(t, errors.Join(err, held.Close()))
	b.sh("echo later >> n.txt")
	a.sh("sed -i.bak s/100/250/ n.txt; rm n.txt.bak oops.txt; tandem sync")
	wantInStep(t, all)
	a.wantOutput("cat n.txt; tail -n2 moved.txt; ls *.txt", "start\npay 250 to Bob\nlater\nmine\ntheirs\nclashes.txt\nmoved.txt\nn.txt")
	if open := b.conflicts(); len(open) != 1 || open[0].Incoming != Version("blue\n") {
		t.Errorf("the conflicts are %+v", open)
	}
}

func TestOfflineIsAStatus(t *testing.T) {
	all, remote := clones(t, 1, "n.txt", "text\n")
	f := all[0]
	f.sh("echo more >> n.txt")
	for _, url := range []string{remote + ".unplugged", "http://" + freeAddress(t) + "/notes.git"} {
		f.sh("git remote set-url origin " + url)
		f.run(0, `"status":"offline"`, "sync", "--json")
		f.run(0, "offline", "status")
		f.wantOutput(gitStatus, "")
	}
	Write(t, remote, "hooks/pre-receive", "#!/bin/sh\necho the branch is frozen; exit 1\n")
	f.sh("chmod +x " + remote + "/hooks/pre-receive; git remote set-url origin " + remote)
	f.run(1, "the branch is frozen", "sync")
	f.sh("printf '#!/bin/sh\\necho the connection test failed; exit 1\\n' > .git/hooks/pre-push; chmod +x .git/hooks/pre-push")
	f.run(1, "the connection test failed", "sync")
	f.sh("git remote remove origin")
	f.run(1, "git remote add origin", "sync")
}

func TestSyncNeverReplacesASecretOrSpreadsAWipe(t *testing.T) {
	all, _ := clones(t, 2, "n.txt", "text\n", ".env", "mine\n")
	a, b := all[0], all[1]
	b.sh("test ! -e .env; echo theirs > .env; git add -f .env; git commit -qm Oops; git push -q")
	a.run(1, "Move yours away", "sync")
	a.wantOutput("cat .env", "mine")
	b.sh("rm -rf ./*")
	b.run(3, "wiped", "sync")
}

func TestSyncKeepsEachMachinesProtections(t *testing.T) {
	all, remote := clones(t, 2, "tandem.yaml", "protect: [x]\n", ".gitignore", "y\n", "tracked.txt", "mine\n")
	a, b := all[0], all[1]
	a.sh(`echo 'protect: [x, by-a.md, tracked.txt]' > tandem.yaml; echo '*.log' >> .gitignore; echo kept > a.log; git add -f a.log; tandem sync`)
	b.sh(`echo 'protect: [x, by-b.md]' > tandem.yaml; echo by-ignore.md >> .gitignore; for n in a b ignore; do echo secret > by-$n.md; done; tandem sync`)
	b.run(1, "is protected", "read", "by-b.md")
	b.run(0, "stop protecting by-b.md", "trust")
	b.run(0, "by-b.md: another version", "sync")
	b.wantOutput("cat .gitignore a.log | xargs -0 printf %s | tr '\\n' ' '", "y *.log by-ignore.md kept")
	a.sh("tandem sync; git rm -q --cached tracked.txt; tandem sync")
	b.wantOutput("tandem sync >/dev/null 2>&1; git ls-files tracked.txt; cat tracked.txt; git -C "+remote+" log --name-only --format= -- 'by-*'", "mine")
}

func TestSyncDoesNotUndoAForcedPush(t *testing.T) {
	all, _ := clones(t, 2, "n.txt", "text\n")
	a, b := all[0], all[1]
	a.sh("tandem --as scout write leak.md --content secret; tandem sync")
	b.sh("tandem sync; tandem append leak.md --content more; grep -x 'created_by: agent:scout' leak.md; git checkout -q leak.md; echo mine >> n.txt")
	a.sh("git reset -q --hard HEAD~; git push -qf origin HEAD")
	for range 2 {
		b.run(3, "was rewritten", "sync")
	}
	b.sh("git pull -q --rebase origin $(git branch --show-current)")
	wantInStep(t, all)
	a.wantOutput("cat n.txt; git log --format= --name-only -- leak.md", "text\nmine")
}

func TestSyncAtAnInterval(t *testing.T) {
	all, _ := clones(t, 2, "tandem.yaml", "git: {sync: 100ms}")
	for _, f := range all {
		defer f.serve(f.dir).interrupt()
		f.run(0, `"untrusted"`, "status", "--json")
		f.run(0, "push every 100ms", "trust")
	}
	for i, f := range all {
		f.run(0, "", "--as", "scout", "append", "n.md", "--content", fmt.Sprintln("from machine", i))
	}
	Eventually(t, "both lines on both machines", func() bool {
		first := Read(t, all[0].dir, "n.md")
		return strings.Count(first, "from machine") == 2 && first == Read(t, all[1].dir, "n.md")
	})
}
