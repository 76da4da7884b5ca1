package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

// asEachUser runs a test as root with a daemon, and as an ordinary user without.
func asEachUser(t *testing.T, files []string, test func(*guarded)) {
	t.Run("daemon", func(t *testing.T) {
		t.Parallel()
		g := newGuarded(t, files...)
		g.serve(g.dir)
		test(g)
	})
	t.Run("ordinary user", func(t *testing.T) {
		t.Parallel()
		test(newGuarded(t, files...).asOrdinaryUser())
	})
}

func TestRunWithVim(t *testing.T) {
	t.Parallel()
	Need(t, "vim")
	var cases []viewCase
	for _, mode := range []string{"yes", "no", "auto"} {
		// Vim asks before it writes over a file that has changed, and gets the answer.
		vim := func(answer string, commands ...string) string {
			setup := []string{"set shell=bash backupskip= writebackup backupcopy=" + mode, `au FileChangedShell * let v:fcs_choice=""`, "%s/one/ONE/"}
			lines := slices.Concat(setup, commands, []string{`call writefile([v:errmsg], $tmp . "/error")`, "q!"})
			return "echo '" + strings.Join(lines, "\n") + "' > $tmp/vim\n" +
				"yes " + answer + ` | vim -u NONE -i NONE -N -es -S $tmp/vim f.md > /dev/null || :; `
		}
		const noError = `is "$(cat $tmp/error)$(ls -A)" f.md`
		cases = append(cases,
			viewCase{
				name: mode + "/repeated", text: noteInside + "four\nfive\n", log: "change change change",
				script: "chmod 640 f.md; " + vim("n", "w", "normal Gofour", "w", "normal Gofive", "w") + noError + "; is $(stat -c %a $real/f.md) 640",
			},
			viewCase{
				name: mode + "/merged", text: "zero\n" + noteMerged, log: "change change",
				script: vim("y", `call system("outside")`, "w", "normal ggOzero", "w") + noError,
			},
			viewCase{
				name: mode + "/clash", text: noteClashed, conflicts: "edit", says: "is kept as conflict",
				script: vim("y", `call system("clash")`, "w", "w") + `grep -q 'E667\|E512' $tmp/error; is "$(head -1 $real/f.md)" uno`,
			},
		)
	}
	asEachUser(t, filesOfCases(cases), func(g *guarded) { g.runCases(cases) })
}

func TestRunWithEverydayPrograms(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"python3", "rsync", "perl", "patch"} {
		Need(t, program)
	}
	// tree makes $tmp/src. same compares a copy with it, by all that the view promises to keep.
	const tree = `(mkdir -p $tmp/src/{d/e,ro,empty}; cd $tmp/src; mine > a.md; echo b > d/temp.txt; printf '\0\1' > d/e/c.bin; echo r > ro/r.md; : > none
		ln a.md hard.md; ln -s ../a.md d/link; ln -s /nowhere far; chmod 755 d/e/c.bin; chmod 444 ro/r.md; touch -d 2020-01-01 a.md d/temp.txt; chmod 555 ro)
		trap 'chmod -R u+w $tmp .' EXIT
		list() { (cd $1; find . -type f -printf '%p %M %s %TY\n' -o -printf '%p %M %l\n' | sort); }
		same() { diff -r --no-dereference $tmp/src $1; diff <(list $tmp/src) <(list $1); }
`
	python := func(code string) string {
		return "python3 -c 'import mmap, os, sqlite3, subprocess, tempfile\n" + code + "'"
	}
	cases := []viewCase{
		{name: "sed", script: "chmod 640 f.md; sed -i s/one/ONE/ f.md; is $(ls -A) f.md; is $(stat -c %a $real/f.md) 640", text: noteInside, log: "change"},
		{name: "sed-backup", script: "sed -i.bak s/one/ONE/ f.md; is $(head -1 $real/f.md.bak) one", text: noteInside, log: "change"},
		{name: "perl", script: "perl -pi -e s/one/ONE/ f.md; perl -i.orig -pe s/three/THREE/ f.md; mine | cmp - f.md.orig", text: noteMerged, log: "change change"},
		{name: "patch", script: "mine | diff -u f.md - | patch f.md; is $(ls -A) f.md; is $(tandem log . --json | grep -c 'f\\.md\\.') 0", text: noteInside, log: "change"},
		{name: "cp", script: tree + "cp -r $tmp/src r; diff -r --no-dereference $tmp/src r; cp -a $tmp/src a; same a; cp -a a b; same b; grep -q agent:scout $real/b/a.md"},
		{name: "tar", script: tree + `tar cf $tmp/tar -C $tmp src; tar xpf $tmp/tar; same src
			chmod u+w {.,$tmp}/src/ro; echo more >> $tmp/src/a.md; tar cC $tmp src | tar xp; same src; tar cf own.tar src; tar df own.tar`},
		{name: "rsync", script: tree + `rsync -a $tmp/src/ r; same r; is "$(rsync -ai $tmp/src/ r)" ""
			echo more >> $tmp/src/a.md; rsync -a --inplace --no-whole-file $tmp/src/ r; same r
			rm -r $tmp/src/d; rsync -a --delete $tmp/src/ r; same r; fails test -e $real/r/d`},
		{name: "script", script: "echo 'echo ran' > s; chmod +x s; is $(./s) ran; cp /bin/true t; ./t"},
		{name: "python-update", script: python(`with open("f.md", "r+") as f: f.write("ONE"); f.flush(); subprocess.run(["bash", "-c", "outside"], close_fds=False)`), text: noteMerged, log: "change"},
		{name: "python-replace", script: python(`text = open("f.md").read()
subprocess.run(["bash", "-c", "outside"], close_fds=False)
with tempfile.NamedTemporaryFile("w", dir=".", delete=False) as f: f.write(text.replace("one", "ONE")); f.flush(); os.fsync(f.fileno())
os.replace(f.name, "f.md")`) + "; is $(ls -A) f.md", text: noteMerged, log: "change"},
		{name: "python-child", script: "see; " + python(`with open("f.md", "w") as f: child = subprocess.Popen(["bash", "-c", "read; mine"], stdin=subprocess.PIPE, stdout=f)
child.communicate(b"\n")`), text: noteInside, log: "change"},
		{name: "python-mmap", script: python(`with open("f.md", "r+b") as f, mmap.mmap(f.fileno(), 0) as m: m[:3] = m[:3].upper()
with open("f.md", "rb") as f, mmap.mmap(f.fileno(), 0, access=mmap.ACCESS_READ) as m: assert m[:] == b"ONE\ntwo\nthree\n"`), text: noteInside, log: "change"},
		{name: "python-sqlite", script: python(`for mode in "delete", "wal":
    db = sqlite3.connect(mode + ".db")
    db.executescript(f"pragma journal_mode={mode}; create table t (n); insert into t values (1); insert into t values (2)")
    db.close()
    assert sqlite3.connect(mode + ".db").execute("select sum(n) from t").fetchone() == (3,)`) + "; cmp wal.db $real/wal.db"},
	}
	asEachUser(t, filesOfCases(cases), func(g *guarded) { g.runCases(cases) })
}

func TestRunWithGit(t *testing.T) {
	t.Parallel()
	Need(t, "git")
	const script = `set -e; real=/proc/self/fd/3
		git add -A; git commit -qm first; git ls-files --error-unmatch .env > /dev/null; fails test -e .env
		see; mine > f.md; echo new > new.md; seq 20000 > long.md; git add new.md long.md; git commit -qam second
		is "$(git status --porcelain)" ""; git cat-file -e HEAD:./.env; git show HEAD:./f.md | cmp - $real/f.md; grep -q agent:scout $real/f.md
		git checkout -q HEAD~; is "$(cat $real/f.md)" "$(printf 'one\ntwo\nthree')"; fails test -e new.md; git checkout -q -; is "$(git status --porcelain)" ""

		see; echo draft >> f.md; cp f.md ~/draft; git stash -q; fails grep -q draft f.md; git stash pop -q; grep -q draft f.md
		see; git checkout -q f.md; cp ~/draft f.md; grep -q draft $real/f.md
		git mv new.md moved.md; git commit -qam third; echo again > new.md; git clean -fq; git rm -q long.md; git commit -qm fourth
		is "$(git status --porcelain)" ""; is "$(echo $(git ls-files))" ".env f.md moved.md tandem.yaml"; git fsck --no-dangling`
	files := []string{"f.md", noteAtFirst, ".env", "A=1\n"}
	check := func(g *guarded, output string) {
		if g.wantNothingHeldBack(); output != "" || g.text("f.md") != noteInside+"draft\n" || g.text(".env") != "A=1\n" {
			g.t.Errorf("f.md is %q, after:\n%s", g.text("f.md"), output)
		}
	}
	asEachUser(t, files, func(g *guarded) {
		check(g, g.shWithReal("git init -q; echo context.md > .git/info/exclude\n"+script))
	})
	t.Run("below the repository's top", func(t *testing.T) {
		t.Parallel()
		g := newGuarded(t)
		Run(t, g.dir, "git", "init", "-q")
		Write(t, g.dir, ".git/info/exclude", "/tandem.yaml\n")
		g.dir = filepath.Join(g.dir, "notes")
		Write(t, g.dir, append(files, "tandem.yaml", "")...)
		check(g, g.shWithReal(script))
	})
}

func TestRunCreditsWhatGitDoesForItsActor(t *testing.T) {
	t.Parallel()
	Need(t, "git")
	files := []string{"f.md", noteAtFirst, "old.txt", "old\n", "gone.txt", "gone\n", "stray.txt", "stray\n", ".env", "A=1\n"}
	asEachUser(t, files, func(g *guarded) {
		output := g.shWithReal(`set -e; git init -q; echo context.md > .git/info/exclude; git add f.md old.txt gone.txt tandem.yaml; git commit -qm first
			git stash -uq; git stash pop -q > /dev/null; test -e /proc/self/fd/3/.env
			git clean -fdq; git mv old.txt new.txt; git -C . rm -q gone.txt; git commit -qm second; git format-patch -q -1
			sed -i s/one/ONE/ f.md; git diff > ~/patch; git checkout -q f.md; tandem log > /dev/null; git apply ~/patch`)
		if g.wantNothingHeldBack(); output != "" || g.text(".env") != "A=1\n" {
			g.t.Errorf("it printed %s", output)
		}
		for _, name := range []string{"stray.txt", "new.txt", "gone.txt", "0001-second.patch", "f.md"} {
			if last := g.changes(name)[0]; last.Actor != "agent:scout" {
				g.t.Errorf("the last change to %s is %+v", name, last)
			}
		}
		if checkout := g.changes("f.md")[1]; checkout.Actor != "git" {
			g.t.Errorf("the checkout is %+v", checkout)
		}
	})
}
