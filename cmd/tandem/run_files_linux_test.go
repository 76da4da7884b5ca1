package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tandem/tandem/internal/guard"
	. "github.com/tandem/tandem/internal/testkit"
)

// A note as a person left it, and what it becomes when they and an agent edit different ends.
const (
	noteAtFirst = "one\ntwo\nthree\n"
	noteOutside = "one\ntwo\nTHREE\n"
	noteInside  = "ONE\ntwo\nthree\n"
	noteMerged  = "ONE\ntwo\nTHREE\n"
	noteClashed = "uno\ntwo\nthree\n"
	noteGone    = "(no file)"
)

// viewCase is a script that an agent runs in a directory of its own, where f.md is noteAtFirst.
type viewCase struct {
	name, script string
	// text is f.md afterwards, and conflicts the kinds that are then open in the directory.
	text, conflicts string
	// says is in the problems that are reported for the directory. If it is empty, there must be none.
	says string
	// kept is the content of a draft that must be left.
	kept string
	// log, if set, is the kinds of the agent's changes to f.md, oldest first.
	log string
}

// viewPrelude gives a script the real directory, through a descriptor from outside the view, and $tmp on another file system.
const viewPrelude = `
outside() { sed -i "${1:-s/three/THREE/}" $real/f.md; }
clash() { outside s/one/uno/; }
see() { cat f.md > /dev/null; }
mine() { printf 'ONE\ntwo\nthree\n'; }
fails() { if "$@"; then echo "did not fail: $*"; exit 1; fi; }
is() { [ "$1" = "$2" ] || { echo "got '$1', want '$2'"; exit 1; }; }
export -f outside clash see mine
export GIT_AUTHOR_NAME=a GIT_AUTHOR_EMAIL=a@example.com GIT_COMMITTER_NAME=a GIT_COMMITTER_EMAIL=a@example.com
`

func filesOfCases(cases []viewCase) (files []string) {
	for _, c := range cases {
		files = append(files, c.name+"/f.md", noteAtFirst)
	}
	return files
}

// shWithReal is sh for a script of scout that may use viewPrelude, with the real folder as descriptor 3.
func (g *guarded) shWithReal(script string) string {
	g.t.Helper()
	folder, err := os.Open(g.dir)
	Check(g.t, err)
	defer folder.Close()
	command := g.command(g.runArgs("scout", "bash", "-c", viewPrelude+script)...)
	command.ExtraFiles = []*os.File{folder}
	output, err := command.CombinedOutput()
	if err != nil {
		g.t.Fatalf("%v:\n%s", err, output)
	}
	return string(output)
}

// runCases has one run for all, since most of a small case's time would go on starting.
func (g *guarded) runCases(cases []viewCase) {
	g.t.Helper()
	var script strings.Builder
	for _, c := range cases {
		fmt.Fprintf(&script, "(set -e; cd %s; export real=/proc/self/fd/3/%[1]s tmp=$(mktemp -d -p ~)\n%s\n)\ncode=$?; sync .; echo \"=== $code\"\n", c.name, c.script)
	}
	// Only so many problems are printed, and the summary has all.
	g.flags = append(g.flags, "--json")
	output := g.shWithReal(script.String())
	var summary guard.Summary
	Check(g.t, json.Unmarshal([]byte(output[strings.LastIndex(output, "\n{")+1:]), &summary))
	open, unsaved := g.conflicts(), g.unsaved()
	for _, c := range cases {
		said, rest, _ := strings.Cut(output, "=== ")
		exit, rest, _ := strings.Cut(rest, "\n")
		output = rest
		var kinds, log []string
		for _, conflict := range open {
			if strings.HasPrefix(conflict.Path, c.name+"/") {
				kinds = append(kinds, string(conflict.Kind))
			}
		}
		problems := ""
		for _, p := range summary.Problems {
			if strings.HasPrefix(p.Path+"/", c.name+"/") {
				problems += fmt.Sprintln(p.Error, p.Warning)
			}
		}
		text := noteGone
		if _, err := os.Lstat(path.Join(g.dir, c.name, "f.md")); err == nil {
			text = g.text(c.name + "/f.md")
		}
		if c.log != "" {
			for _, change := range slices.Backward(g.changes(c.name + "/f.md")) {
				if change.Actor == "agent:scout" {
					log = append(log, string(change.Type))
				}
			}
		}
		got := viewCase{text: text, conflicts: strings.Join(kinds, " "), log: strings.Join(log, " ")}
		if want := (viewCase{text: cmp.Or(c.text, noteAtFirst), conflicts: c.conflicts, log: c.log}); got != want || exit != "0" {
			g.t.Errorf("%s: exit %s, text %.200q, conflicts %q, log %q; want %q, %q, %q\n%s", c.name, exit, got.text, got.conflicts, got.log, want.text, want.conflicts, want.log, said)
		} else if !strings.Contains(problems, c.says) || c.says == "" && problems != "" {
			g.t.Errorf("%s: want %q in the problems:\n%s", c.name, c.says, problems)
		}
		if i := slices.IndexFunc(unsaved, func(draft string) bool { return Unstamped(draft) == c.kept }); c.kept != "" && i >= 0 {
			unsaved = slices.Delete(unsaved, i, i+1)
		} else if c.kept != "" {
			g.t.Errorf("%s: %q is not kept", c.name, c.kept)
		}
	}
	if len(unsaved) > 0 {
		g.t.Errorf("drafts are left: %.100q", unsaved)
	}
}

func TestRunChecksWritesAgainstReads(t *testing.T) {
	t.Parallel()
	Need(t, "python3")
	const held, dropped = "is kept as conflict", "without reading it"
	cases := []viewCase{
		{name: "stale", script: "see; outside; mine > f.md", text: noteMerged, log: "change"},
		{name: "stale-twice", script: "see; outside; mine > f.md; (mine; echo four) > f.md", text: noteMerged + "four\n"},
		{name: "stale-rename", script: "see; outside; mine > f.tmp; mv f.tmp f.md; is $(ls) f.md", text: noteMerged, log: "change"},
		{name: "stale-from-another-disk", script: "see; outside; mine > $tmp/f; mv $tmp/f f.md", text: noteMerged, log: "change"},
		{name: "stale-install", script: "see; outside; mine > $tmp/f; install -m 600 $tmp/f f.md; is $(stat -c %a $real/f.md) 600", text: noteMerged, log: "change"},
		{name: "stale-symlink", script: "ln -s f.md link; cat link; outside; mine > link; test -L link", text: noteMerged},
		{name: "stale-append", script: "see; outside; echo four >> f.md", text: noteOutside + "four\n"},
		{name: "stale-rm", script: "see; outside; fails rm f.md", text: noteOutside, conflicts: "delete", says: held},
		{name: "stale-rm-copied", script: "cp f.md $tmp; outside; fails rm f.md", text: noteOutside, conflicts: "delete", says: held},
		{name: "stale-rm-moved", script: "see; outside; mv f.md g.md; fails rm g.md", text: noteGone, conflicts: "delete", says: "was changed by user"},
		{name: "rm-copied", script: "cp f.md $tmp; tandem append f.md --content four; rm f.md", text: noteGone},
		{name: "stale-deleted", script: "see; rm $real/f.md; fails bash -c '/bin/echo x > f.md'", text: noteGone, conflicts: "delete", says: held},
		{name: "seen-deleted", script: "see; rm $real/f.md; fails ls f.md; mine > f.md", text: noteInside},
		{name: "moved-out", script: "see; mv f.md $tmp; fails test -e $real/f.md", text: noteGone, log: "unlink"},

		{name: "clash-bash", script: "see; clash; fails bash -c '/bin/echo -e \"ONE\\ntwo\\nthree\" > f.md'", text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-dash", script: "see; clash; fails sh -c '/bin/echo -e \"ONE\\ntwo\\nthree\" > f.md; exit $?'", text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-builtin", script: "see; clash; mine > f.md; is $(head -1 f.md) uno", text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-tee", script: "see; clash; mine | fails tee f.md", text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-python", script: `see; clash; fails python3 -c 'with open("f.md", "w") as f: f.write("ONE\ntwo\nthree\n")'`, text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-mv", script: "see; clash; mine > $tmp/f; fails mv $tmp/f f.md; test -e $tmp/f", text: noteClashed, conflicts: "edit", says: held},
		{name: "clash-then-read", script: "see; clash; mine > f.md; see; mine > f.md", text: noteInside, says: held},

		{name: "blind", script: "mine > f.md", text: noteInside, conflicts: "overwrite", says: dropped},
		{name: "blind-keeps-all", script: `printf 'one\ntwo\nthree\nfour\n' > f.md`, text: noteAtFirst + "four\n"},
		{name: "blind-tar", script: "mine > $tmp/f.md; tar cC $tmp f.md | tar x", text: noteInside, conflicts: "overwrite", says: dropped, log: "change"},
		{name: "blind-rm", script: "rm f.md", text: noteGone, log: "unlink"},

		{name: "unseen-grep", script: "see; outside; grep -c e f.md; head -9 f.md; wc f.md; mine > f.md", text: noteMerged},
		{name: "unseen-cp", script: "see; outside; cp f.md $tmp; mine > f.md", text: noteMerged},
		{name: "unseen-sed-n", script: "see; outside; sed -n 1,2p f.md; mine > f.md", text: noteMerged},
		{name: "unseen-sed-i", script: "see; outside; sed -i '1i zero' f.md; mine > f.md", text: "zero\n" + noteMerged},
		{name: "unseen-perl-i", script: `see; outside; perl -0777pi -e 's/^/zero\n/' f.md; mine > f.md`, text: "zero\n" + noteMerged},
		{name: "unseen-patch", script: `see; outside; printf '@@ -1 +1,2 @@\n+zero\n one\n' | patch --no-backup-if-mismatch f.md; mine > f.md`, text: "zero\n" + noteMerged},
		{name: "seen-sed-n", script: "see; outside; sed -n 1,3p f.md; mine > f.md", text: noteInside},
		{name: "seen-by-another-process", script: `python3 -c '
import os
with open("f.md", "r+") as f:
    text = f.read()
    os.spawnlp(os.P_WAIT, "bash", "bash", "-c", "outside; see")
    f.seek(0)
    f.write(text.replace("one", "ONE"))'`, text: noteMerged},
		{name: "copy-back", script: "cp f.md $tmp; outside; sed -i s/one/ONE/ $tmp/f.md; cp $tmp/f.md .", text: noteMerged},
		{name: "copy-restored", script: "cp f.md $tmp; echo four >> f.md; cp $tmp/f.md ."},

		{name: "group", script: "see; { echo ONE; /bin/echo two; cat <<< three; } > f.md", text: noteInside, log: "change"},
		{name: "group-stale", script: "see; outside; { /bin/echo ONE; /bin/echo two; /bin/echo three; } > f.md", text: noteMerged, log: "change"},
		{name: "group-stale-dash", script: "see; outside; sh -ec '{ /bin/echo ONE; /bin/echo two; /bin/echo three; } > f.md'", text: noteMerged, log: "change"},
		{name: "pipeline", script: "see; mine | sort -r | tac > f.md", text: "ONE\nthree\ntwo\n", log: "change"},
		{name: "emptied", script: "see; : > f.md; is $(stat -c %s f.md) 0; is \"$(grep -vc _ $real/f.md)\" 2; echo x >> f.md", text: "x\n", log: "change change"},
		{name: "left-open", script: `exec 5> new; python3 -c '
import os, time
for line in b"a\n", b"b\n":
    os.write(5, line)
    while not os.path.exists(real := os.environ["real"] + "/new") or line not in open(real, "rb").read(): time.sleep(0.02)'`},
		{name: "moved-directory", script: "mkdir d; ln -s x d/a; echo 1 > d/b; mv d e; mkdir d; echo 2 > d/b"},
		{name: "moved-into-sight", script: "echo 'ignore: [staged/]' > $real/../tandem.yaml; mkdir staged; echo 1 > staged/b; mv staged d; echo 2 > d/b"},
		{name: "bad-name", script: `mkdir d; fails mv d $'\xff'; test -d d`, says: "not UTF-8"},
		{name: "read-back", script: `see; mine > f.md; mine | cmp - f.md; is $(stat -c %s f.md) 14; grep -q agent:scout $real/f.md`, text: noteInside},
	}
	g := newGuarded(t, filesOfCases(cases)...).asOrdinaryUser()
	g.serve(g.dir)
	g.runCases(cases)
}

func TestRunAppliesRulesToEveryWayOfWriting(t *testing.T) {
	t.Parallel()
	// Each way tries to make f.md noteInside, or to be rid of it, and fails if any step does.
	ways := map[string]string{
		"redirect": "cat $tmp/f > f.md",
		"dash":     `sh -c 'cat $tmp/f > f.md; exit $?'`,
		"rename":   "cp $tmp/f f.o && mv f.o f.md",
		"sed":      "sed -i s/one/ONE/ f.md",
		"disk":     "mv $tmp/f f.md",
		"symlink":  "ln -s f.md l.o && cat $tmp/f > l.o",
		"recreate": "rm f.md && cat $tmp/f > f.md",
		"hardlink": "ln f.md l.o && cat $tmp/f > l.o",
		"linkover": "cp $tmp/f f.o && ln -f f.o f.md",
		"ignored":  "mv f.md f.o",
		"backup":   "mv f.md f.md~",
		"relink":   "ln -sf elsewhere f.md",
		"truncate": "truncate -s 4 f.md",
	}
	var cases []viewCase
	add := func(rule, names, before string, want viewCase) {
		for name := range strings.FieldsSeq(names) {
			c := want
			c.name, c.script = rule+"/"+name, "mine > $tmp/f; "+before+"; way() { "+ways[name]+"; }; "+want.script
			cases = append(cases, c)
		}
	}
	const replacing, removing = "redirect dash rename disk symlink", "recreate ignored backup relink"
	for rule, says := range map[string]string{"owner": "belongs to", "locked": "locked"} {
		add(rule, "redirect dash disk symlink linkover truncate "+removing, ":", viewCase{script: "fails way", says: says})
		add(rule, "rename sed", ":", viewCase{script: "fails way", says: says, kept: noteInside})
	}
	add("append", replacing+" sed", ":", viewCase{script: "fails way", says: "append-only", kept: noteInside})
	add("append", removing+" linkover", ":", viewCase{script: "fails way", says: "append-only"})
	add("reject", replacing, "see; outside", viewCase{script: "fails way", says: "since you read it", text: noteOutside, kept: noteInside})
	add("reject", "recreate relink linkover", "see; outside", viewCase{script: "fails way", says: "since you read it", text: noteOutside})
	add("reject", "sed", "see; outside", viewCase{script: "way", text: noteMerged})
	add("reject/unread", replacing, ":", viewCase{script: "fails way", says: "has not read it", kept: noteInside})
	add("last", replacing, "see; outside", viewCase{script: "way", text: noteInside})
	add("review", replacing+" sed", "see", viewCase{script: "way; is $(head -1 f.md) one", says: "propos", conflicts: "proposal"})
	add("review", "ignored backup", "see", viewCase{script: "way", says: "propos", conflicts: "proposal"})
	add("review", "recreate", "see", viewCase{script: "way", says: "propos", conflicts: "proposal proposal"})
	add("review", "relink", "see", viewCase{script: "fails way", says: "propos", conflicts: "proposal"})
	for _, rule := range []string{"owner", "locked", "append", "review"} {
		add(rule, "hardlink", ":", viewCase{script: "way"})
	}
	cases = append(cases,
		viewCase{name: "append/truncate", script: "fails truncate -s 4 f.md", says: "append-only", kept: "one\n"},
		viewCase{name: "append/adds", script: "echo four >> f.md; sed -i '$a five' f.md", text: noteAtFirst + "four\nfive\n"},
		viewCase{name: "append/directory", script: "cd ../..; fails mv append/directory free", says: "append-only"},
		viewCase{name: "owner/chmod", script: "fails chmod 600 f.md", says: "belongs to"},
		viewCase{name: "typed/redirect", script: `echo '{}' | fails tee main.json`, says: "title", kept: "{}\n"},
		viewCase{name: "typed/rename", script: `echo '{ }' > m.tmp; fails mv m.tmp main.json; rm m.tmp`, says: "title", kept: "{ }\n"},
		viewCase{name: "typed/over-link", script: `ln -s f.md main.json; echo '{  }' > m.o; fails mv m.o main.json; test -L main.json`, says: "title", kept: "{  }\n"},
		viewCase{name: "settings", script: `cd ..; before=$(cat tandem.yaml)
			fails bash -c ': > tandem.yaml'; fails rm tandem.yaml; fails mv tandem.yaml t.o; fails ln -sf x tandem.yaml; fails chmod 777 tandem.yaml
			fails ln -s settings/f.md .gitignore; fails mv settings/f.md .gitignore; fails mv settings .claude
			is "$(cat tandem.yaml)" "$before"`, says: "may not change it"},
	)
	g := newGuarded(t, append(filesOfCases(cases), "schema.json", `{"required": ["title"]}`, "tandem.yaml", `
ignore: ["*.o"]
types: {typed: {dir: typed, main: main.json, schema: schema.json}}
rules:
  - {path: owner, owner: user}
  - {path: append, policy: append_only}
  - {path: reject, policy: reject}
  - {path: last, policy: last_write_wins}
  - {path: review, policy: review}
`)...)
	g.serve(g.dir)
	g.want(0, "", "-C", g.dir, "--as", "other", "lock", "locked")
	g.runCases(cases)
}

func TestRunHidesProtectedFiles(t *testing.T) {
	t.Parallel()
	cases := []viewCase{
		{name: "named", script: `is "$(ls -A)" f.md; fails cat .env; fails stat secrets; fails cat secrets/a; fails rm .env; fails ln .env x
			ln -s .env link; fails cat link; rm link; fails bash -c 'echo x > .env'; fails mv f.md .env; fails mkdir secrets
			cd ..; fails mv named other; is "$(cat $real/.env)" A=1`, says: "protected"},
		{name: "emptied", script: "cd ..; fails rm -r emptied; test -e $real/.env", text: noteGone},
		{name: "ignored", script: `printf 'ignore: [out*/]\nprotect: [ignored/out/deep/a]\n' > $real/../tandem.yaml
			fails mv out out2; fails cat out2/deep/a; mkdir out3; mv out3 out4`, says: "holds protected files"},
		{name: "live", script: `cat late/a f.md; echo 'protect: [late/, live/f.md]' > $real/../tandem.yaml
			fails cat late/a; fails cat f.md; is "$(ls)" ""; : > $real/../tandem.yaml; fails cat late/a; tandem --as user trust; cat late/a f.md`},
	}
	g := newGuarded(t, append(filesOfCases(cases), "named/.env", "A=1", "named/secrets/a", "a", "emptied/.env", "", "live/late/a", "a", "ignored/out/deep/a", "a")...)
	g.runCases(cases)
}

func TestRunPassesLargeFilesThrough(t *testing.T) {
	t.Parallel()
	cases := []viewCase{
		{name: "grows", script: `echo start > big; truncate -s 65M big; echo end >> big; is "$(head -1 big) $(tail -c 4 $real/big)" "start end"
			mv big bigger; is $(stat -c %s bigger) 68157444; echo small > bigger; echo more >> bigger; is "$(echo $(cat $real/bigger))" "small more"`},
		{name: "sparse", script: "truncate -s 1T big; is $(stat -c %s:%b $real/big) 1099511627776:0; rm big; echo x > big"},
		{name: "read-only", script: "truncate -s 65M $tmp/big; chmod 444 $tmp/big; cp $tmp/big .; is $(stat -c %s:%a $real/big) 68157440:444; rm -f big"},
		{name: "replaces", script: "see; outside; truncate -s 65M big; fails mv big f.md; rm big", text: noteOutside, conflicts: "delete", says: "is kept as conflict"},
		{name: "replaced", script: "truncate -s 65M big; mv f.md big; mv big f.md"},
		{name: "append", script: "truncate -s 65M $real/big; echo x >> big; fails bash -c ': > big'; fails rm big; is $(stat -c %s big) 68157442", says: "append-only"},
	}
	g := newGuarded(t, append(filesOfCases(cases), "tandem.yaml", "rules: [{path: append, policy: append_only}]")...).asOrdinaryUser()
	g.runCases(cases)
}

// A counter cannot be merged, so only the locks keep its increments.
func TestRunLocksAcrossViews(t *testing.T) {
	t.Parallel()
	Need(t, "python3")
	Need(t, "flock")
	g := newGuarded(t, "count", "0\n", "self", "0\n", "tandem.yaml", "ignore: [wal.db*]")
	sqlite := func(name, statements string) string {
		return Run(t, g.dir, "python3", "-c", `import sqlite3, sys
db = sqlite3.connect(sys.argv[1])
for statement in sys.argv[2].split(";"): row = db.execute(statement).fetchone()
print(row and row[0])`, name, statements)
	}
	sqlite("wal.db", "pragma journal_mode=wal; create table t (n)")
	g.serve(g.dir)
	const script = `for i in {1..10}; do flock count.lock sh -c 'n=$(cat count); echo $((n+1)) > count'; done
python3 -c '
import fcntl, sqlite3
for _ in range(10):
    with open("self", "r+") as f:
        fcntl.lockf(f, fcntl.LOCK_EX)
        n = int(f.read())
        f.seek(0)
        f.write(f"{n + 1}\n")
db = sqlite3.connect("rows.db", timeout=50)
db.execute("create table if not exists t (n)")
for n in range(5):
    with db:
        db.execute("insert into t values (?)", (n,))
db = sqlite3.connect("wal.db", timeout=50)
for n in range(100):
    with db:
        db.execute("insert into t values (?)", (n,))
'`
	var loops sync.WaitGroup
	for _, agent := range []string{"a", "b"} {
		loops.Go(func() {
			if exit, output := g.sh(agent, script); exit != 0 || output != "" {
				t.Errorf("%s: exit %d: %s", agent, exit, output)
			}
		})
	}
	loops.Wait()
	const count = "select count(*) from t"
	if got := g.text("count") + g.text("self") + sqlite("rows.db", count) + sqlite("wal.db", count); got != "20\n20\n10\n200\n" {
		t.Errorf("the counts are %q", got)
	}
	g.wantNothingHeldBack()
}
