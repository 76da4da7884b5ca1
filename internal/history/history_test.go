package history_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/state/damage"
	. "github.com/tandem/tandem/internal/testkit"
)

var scout = history.Writer{Actor: "agent:scout"}

func openOn(t *testing.T, fsys afero.Fs, dir string) *history.History {
	t.Helper()
	h, err := history.Open(fsys, dir, func(*history.Record) {})
	Check(t, err)
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func open(t *testing.T, dir string) *history.History {
	return openOn(t, afero.NewBasePathFs(afero.NewOsFs(), dir), dir)
}

func add(t *testing.T, h *history.History, name, content string) {
	t.Helper()
	Check(t, h.Store(history.Blob{Version: Version(content), Content: []byte(content)}))
	Check(t, h.Append(&history.Record{Kind: history.Add, Path: name, Version: Version(content), Writer: scout, Seen: true}))
}

func TestGitReadsChecksAndCollectsWithoutLoss(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	contents := []string{"loose\n"}
	add(t, h, "a", contents[0])
	_, err := h.Content(Version(contents[0])) // the reader now has its list of packs
	Check(t, err)
	var packed []history.Blob
	for i := range 100 {
		content := strings.Repeat(fmt.Sprintln(i), i*i)
		contents = append(contents, content)
		packed = append(packed, history.Blob{Version: history.Version([]byte(content)), Content: []byte(content)})
	}
	Check(t, h.Store(append(packed, packed[3])...))

	repo := filepath.Join(dir, history.RepoDir)
	packs, _ := filepath.Glob(repo + "/objects/pack/*.idx")
	if len(packs) != 1 {
		t.Fatalf("packs: %v", packs)
	}
	Run(t, repo, "git", "verify-pack", packs[0])
	Run(t, repo, "git", "fsck", "--strict")
	Run(t, repo, "git", "gc", "--prune=now")
	for _, content := range contents {
		if got, err := h.Content(Version(content)); err != nil || string(got) != content {
			t.Fatalf("a blob of %d bytes came back as %d: %v", len(content), len(got), err)
		}
	}
	if got := Run(t, repo, "git", "cat-file", "blob", Version(contents[9])); got != contents[9] {
		t.Errorf("git read %q", got)
	}
}

func TestBasesAndTimelinesFollowMovesAcrossRestarts(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	reader := history.Writer{Actor: "agent:scout", Session: "other"}
	move := func(from, to, content string) {
		Check(t, h.Append(&history.Record{Kind: history.Move, From: from, Path: to, Version: Version(content), Writer: scout, Seen: true, Replaces: h.Head(to) != nil}))
	}
	add(t, h, "a", "one")
	Check(t, h.SetBase(reader, "a", Version("one")))
	move("a", "b", "one")
	move("b", "a", "one")
	move("a", "b", "one")
	add(t, h, "temp", "two")
	move("temp", "b", "two")
	add(t, h, "a", "unrelated")
	Check(t, h.Close())

	h = open(t, dir)
	for _, c := range []struct {
		writer     history.Writer
		path, want string
	}{{scout, "temp", ""}, {scout, "b", Version("two")}, {reader, "a", Version("one")}, {reader, "b", Version("one")}} {
		if got := h.Base(c.writer, c.path); got != c.want {
			t.Errorf("base of %v at %s: %q", c.writer, c.path, got)
		}
	}
	if versions := h.Versions("b"); len(versions) != 2 || versions[0].Version != Version("one") || versions[1] != h.Head("b") {
		t.Errorf("versions of b: %v", versions)
	}
	if h.Head("temp") != nil || len(h.Versions("a")) != 1 || h.Find("a", Version("one")[:7]) != "" || h.Find("b", Version("one")[:7]) == "" {
		t.Error("a version must be found under the path that its file went to, and no other")
	}
}

func TestATornTailHeals(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	add(t, h, "a", "one")
	whole := len(Read(t, dir, "journal"))
	add(t, h, "b", "two")
	journal := Read(t, dir, "journal")
	epoch, _ := h.Position()
	for _, cut := range []int{whole + 1, whole + 9, len(journal) - 2, len(journal) - 1} {
		Write(t, dir, "journal", journal[:cut])
		add(t, open(t, dir), "c", "three")
		h := open(t, dir)
		if again, seq := h.Position(); again != epoch || seq != 2 || h.Head("b") != nil || h.Head("c") == nil || h.SetAside != "" {
			t.Errorf("cut at %d: epoch %s, seq %d, set aside %q", cut, again, seq, h.SetAside)
		}
	}
}

func TestADamagedJournalIsSetAside(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	add(t, h, "first", "one")
	add(t, h, "second", "two")
	epoch, _ := h.Position()
	damaged := strings.Replace(Read(t, dir, "journal"), "first", "frost", 1)
	Write(t, dir, "journal", damaged)

	h = open(t, dir)
	newEpoch, _ := h.Position()
	if newEpoch == epoch || h.Head("frost") != nil || h.Head("second") == nil || Read(t, dir, h.SetAside) != damaged {
		t.Errorf("epoch %s after %s, heads %v", newEpoch, epoch, h.Heads())
	}
	h = open(t, dir)
	if again, _ := h.Position(); again != newEpoch || h.SetAside != "" {
		t.Errorf("the repair did not last: %s, %q", again, h.SetAside)
	}
}

func TestADamagedBlobIsNotServed(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	add(t, h, "a", "one")
	add(t, h, "b", "two")
	object := func(v string) string { return filepath.Join(dir, history.RepoDir, "objects", v[:2], v[2:]) }
	Check(t, os.Rename(object(Version("two")), object(Version("one"))))
	if content, err := h.Content(Version("one")); err == nil {
		t.Errorf("served %q", content)
	}
}

type fillingFs struct {
	afero.Fs
	full *bool
}

type fillingFile struct {
	afero.File
	full *bool
}

func (f fillingFs) OpenFile(name string, flag int, perm os.FileMode) (afero.File, error) {
	file, err := f.Fs.OpenFile(name, flag, perm)
	return fillingFile{file, f.full}, err
}

func (f fillingFile) WriteAt(p []byte, offset int64) (int, error) {
	if *f.full {
		n, _ := f.File.WriteAt(p[:len(p)*3/4], offset)
		return n, syscall.ENOSPC
	}
	return f.File.WriteAt(p, offset)
}

func TestAFailedAppendRecordsNothing(t *testing.T) {
	dir, full := Dir(t), false
	h := openOn(t, fillingFs{afero.NewBasePathFs(afero.NewOsFs(), dir), &full}, dir)
	full = true
	err := h.Append(&history.Record{Kind: history.Add, Path: "a"}, &history.Record{Kind: history.Add, Path: "b"})
	if !errors.Is(err, syscall.ENOSPC) || len(h.Heads())+len(open(t, dir).Heads()) != 0 {
		t.Fatalf("got %v, and heads %v", err, h.Heads())
	}
	full = false
	add(t, h, "c", "three")
	if head := open(t, dir).Head("c"); head == nil || head.Seq != 1 {
		t.Errorf("after the disk was freed: %v", head)
	}
}

func TestNoFlippedBitInAPackIsServedOrOverlooked(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	var contents []string
	for i := range 64 { // enough to be packed, as deltas
		contents = append(contents, strings.Repeat("a line that stays\n", 9)+fmt.Sprint(i))
		add(t, h, "a", contents[i])
	}
	Check(t, h.Pack(t.Context()))
	packs, _ := filepath.Glob(filepath.Join(dir, history.RepoDir, "objects/pack/*.pack"))
	sound := Read(t, "", packs[0])
	for at := 0; at < 200; at += 21 {
		damaged := []byte(sound)
		damaged[at] ^= 1 << (at % 8)
		Write(t, "", packs[0], string(damaged))
		h, lost := open(t, dir), 0
		for _, content := range contents[56:] {
			if got, err := h.Content(Version(content)); errors.Is(err, history.ErrDamaged) {
				lost++
			} else if string(got) != content {
				t.Fatalf("byte %d: got %q, %v", at, got, err)
			}
		}
		if found, err := history.VerifyContents(t.Context(), dir); err != nil || len(found.Files) != 1 || found.Lost < lost {
			t.Fatalf("byte %d: %d are lost, and it found %+v, %v", at, lost, found, err)
		}
	}
}

func TestATailThatNoCrashLeavesIsKept(t *testing.T) {
	for tail, isKept := range map[string]bool{`1f0c2a9b {"type":"ad`: false, "1f0\x00\x00\x00": false, "a note of mine": true} {
		dir := Dir(t)
		h := open(t, dir)
		add(t, h, "a", "one")
		epoch, _ := h.Position()
		Check(t, h.Close())
		Write(t, dir, "journal", Read(t, dir, "journal")+tail)
		again, _ := open(t, dir).Position()
		if kept := damage.List(dir); again != epoch || isKept != (len(kept) == 1) || isKept && Read(t, "", kept[0].Path) != tail {
			t.Errorf("%q: epoch %s after %s, kept %v", tail, again, epoch, kept)
		}
	}
}
