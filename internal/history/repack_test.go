package history_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/history"
	. "github.com/tandem/tandem/internal/testkit"
)

// grow records versions of a log that gains a line each time, and returns them.
func grow(t *testing.T, h *history.History, name string, versions int) (contents []string) {
	content := ""
	for i := range versions {
		content += fmt.Sprintf("%s: entry %d is %s\n", name, i, Version(fmt.Sprint(name, i)))
		contents = append(contents, content)
		add(t, h, name, content)
	}
	return contents
}

func wantContents(t *testing.T, h *history.History, contents []string) {
	t.Helper()
	for _, content := range contents {
		if got, err := h.Content(Version(content)); err != nil || string(got) != content {
			t.Errorf("a version of %d bytes came back as %d: %v", len(content), len(got), err)
			return
		}
	}
}

func TestPackingUsesDeltasThatGitReads(t *testing.T) {
	dir := Dir(t)
	h, repo := open(t, dir), filepath.Join(dir, history.RepoDir)
	contents := append(grow(t, h, "a", 100), grow(t, h, "b", 10)...)
	add(t, h, "empty", "")
	var reader sync.WaitGroup
	reader.Go(func() { wantContents(t, h, contents) })
	Check(t, h.Pack(t.Context()))
	reader.Wait()

	loose, _ := filepath.Glob(repo + "/objects/??/*")
	packs, _ := filepath.Glob(repo + "/objects/pack/*.pack")
	if whole := len(strings.Join(contents, "")); len(loose) != 0 || len(packs) != 1 || len(Read(t, "", packs[0])) > whole/10 {
		t.Fatalf("%d loose objects and the packs %v, for %d bytes", len(loose), packs, whole)
	}
	Run(t, repo, "git", "verify-pack", packs[0])
	Run(t, repo, "git", "fsck", "--strict")
	Run(t, repo, "git", "gc", "--aggressive", "--prune=now")
	wantContents(t, open(t, dir), append(contents, ""))
	if got := Run(t, repo, "git", "cat-file", "blob", Version(contents[70])); got != contents[70] {
		t.Errorf("git read %q", got)
	}
}

func TestSmallPacksAreGatheredAndDamageIsLeftAlone(t *testing.T) {
	dir := Dir(t)
	h, repo := open(t, dir), filepath.Join(dir, history.RepoDir)
	var contents []string
	for pack := range 16 {
		var blobs []history.Blob
		for i := range 32 {
			content := fmt.Sprintln(pack, i)
			contents, blobs = append(contents, content), append(blobs, history.Blob{Version: Version(content), Content: []byte(content)})
		}
		Check(t, h.Store(blobs...))
	}
	contents = append(contents, grow(t, h, "a", 64)...)
	damaged := "objects/" + strings.Repeat("0", 2) + "/" + strings.Repeat("0", 38)
	Write(t, repo, damaged, "not an object")
	if err := h.Pack(t.Context()); err == nil || Read(t, repo, damaged) != "not an object" {
		t.Errorf("the damage was not reported: %v", err)
	}
	if packs, _ := filepath.Glob(repo + "/objects/pack/*"); len(packs) != 2 {
		t.Errorf("packs: %v", packs)
	}
	wantContents(t, h, contents)
}

// failingFs fails every rename and removal after the first few, which to the disk is a crash.
type failingFs struct {
	afero.Fs
	left *int
}

func (f failingFs) spend() error {
	if *f.left--; *f.left < 0 {
		return syscall.EIO
	}
	return nil
}

func (f failingFs) Rename(from, to string) error {
	if err := f.spend(); err != nil {
		return err
	}
	return f.Fs.Rename(from, to)
}

func (f failingFs) Remove(name string) error {
	if err := f.spend(); err != nil {
		return err
	}
	return f.Fs.Remove(name)
}

func TestAnInterruptedPurgeIsWholeOrNotBegun(t *testing.T) {
	for steps, finished := 0, false; !finished; steps++ {
		dir, left := Dir(t), 1000
		h := openOn(t, failingFs{afero.NewBasePathFs(afero.NewOsFs(), dir), &left}, dir)
		blobs := []history.Blob{{Version: Version("hunter2"), Content: []byte("hunter2")}}
		var others []string
		for i := range 32 {
			others = append(others, fmt.Sprint(i))
			blobs = append(blobs, history.Blob{Version: Version(others[i]), Content: []byte(others[i])})
		}
		Check(t, h.Store(blobs...))
		for _, other := range others {
			Check(t, h.Append(&history.Record{Kind: history.Stored, Version: Version(other)}))
		}
		add(t, h, "secret", "hunter2")
		add(t, h, "secret", "hunter2, loose")
		left = steps
		_, err := h.Purge(scout, func(path string) bool { return path == "secret" }, func(string) bool { return false }, false)
		if finished = err == nil; !finished && !errors.Is(err, syscall.EIO) {
			t.Fatal(err)
		}

		h = open(t, dir)
		wantContents(t, h, others)
		stored := strings.Count(Run(t, filepath.Join(dir, history.RepoDir), "git", "cat-file", "--batch-all-objects", "--batch"), "hunter2")
		if known := len(h.Versions("secret")); stored != known || known == 1 || finished && known != 0 {
			t.Fatalf("after %d steps, the journal has %d versions and the repository %d", steps, known, stored)
		}
	}
}

func TestPruneShedsOldBasesAndKeepsThePresentOnes(t *testing.T) {
	dir := Dir(t)
	h := open(t, dir)
	contents := grow(t, h, "a", 5)
	reader, skimmer := history.Writer{Actor: "agent:reader"}, history.Writer{Actor: "agent:skimmer"}
	for _, content := range contents[:3] {
		Check(t, h.SetBase(reader, "a", Version(content)))
	}
	Check(t, h.SetGlimpse(skimmer, "a", "", Version(contents[1])))
	Check(t, h.Append(&history.Record{Kind: history.Move, From: "a", Path: "b", Version: Version(contents[4]), Writer: scout, Seen: true}))
	epoch, seq := h.Position()
	if gone, err := h.Prune(time.Now().Add(time.Second), false); err != nil || gone.Versions != 2 {
		t.Fatalf("got %+v, %v", gone, err)
	}
	for _, h := range []*history.History{h, open(t, dir)} {
		again, last := h.Position()
		if again != epoch || last != seq || h.Base(reader, "b") != Version(contents[2]) || h.Base(scout, "a") != "" || h.Base(scout, "b") != Version(contents[4]) ||
			h.Base(skimmer, "b") != "" || h.Glimpse(skimmer, "b") != Version(contents[1]) || h.Holds(Version(contents[0])) || len(h.Versions("b")) != 5 {
			t.Errorf("the journal is now:\n%s", Read(t, dir, "journal"))
		}
		wantContents(t, h, []string{contents[1], contents[2], contents[4]})
	}
}
