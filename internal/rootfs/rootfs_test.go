//go:build unix

package rootfs_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/rootfs"
	. "github.com/tandem/tandem/internal/testkit"
)

func open(t *testing.T, files ...string) (*rootfs.FS, string) {
	dir := filepath.Join(Dir(t), "root")
	Check(t, os.Mkdir(dir, 0o755))
	Write(t, dir, files...)
	fsys, err := rootfs.Open(dir)
	Check(t, err)
	t.Cleanup(func() { Check(t, fsys.Close()) })
	return fsys, dir
}

func TestResolve(t *testing.T) {
	fsys, dir := open(t, "a/b/note.md", "x", "../outside.md", "x")
	for link, target := range map[string]string{
		"short": "a/b", "a/up": "..", "absolute": dir + "/a", "dangling": "a/new.md",
		"out": "../outside.md", "absolute-out": filepath.Dir(dir), "a/round": "../../root/a", "loop": "loop",
	} {
		Check(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	for name, want := range map[string]string{
		"short/note.md": "a/b/note.md", "a/up/short": "a/b", "absolute/b/new/x": "a/b/new/x", "dangling": "a/new.md", ".": ".",
	} {
		if got, err := fsys.Resolve(name); got != want || err != nil {
			t.Errorf("Resolve(%q) = %q, %v; want %q", name, got, err, want)
		}
	}
	for name, want := range map[string]error{
		"out": rootfs.ErrEscapes, "absolute-out/outside.md": rootfs.ErrEscapes, "a/round": rootfs.ErrEscapes, "loop": syscall.ELOOP,
	} {
		if _, err := fsys.Resolve(name); !errors.Is(err, want) {
			t.Errorf("Resolve(%q): %v; want %v", name, err, want)
		}
	}
	if _, err := fsys.Open("out"); err == nil {
		t.Error("opened a file outside the root")
	}
	if _, err := fsys.Prober().Lstat("short/note.md"); !rootfs.IsMissing(err) {
		t.Errorf("a prober went through a symlink: %v", err)
	}
}

func TestRenamesNeverDestroy(t *testing.T) {
	fsys, dir := open(t, "a", "A", "sub/b", "B")
	if err := fsys.RenameNew("a", "sub/b"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("RenameNew onto a file: %v", err)
	}
	if err := fsys.CreateAtomic("a", []byte("new"), 0o666, "test"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("CreateAtomic onto a file: %v", err)
	}
	Check(t, fsys.Exchange("a", "sub/b"))
	want := map[string]string{"a": Version("B"), "sub": "dir", "sub/b": Version("A")}
	if diff := Differences(Tree(t, dir), want); diff != nil {
		t.Error(diff)
	}
}

func TestWriteLikeKeepsModeAndAttributes(t *testing.T) {
	fsys, dir := open(t, "old", "x")
	Check(t, os.Chmod(filepath.Join(dir, "old"), 0o751))
	hasXattrs := unix.Setxattr(filepath.Join(dir, "old"), "user.tag", []byte("red"), 0) == nil
	Check(t, fsys.WriteLike("new", []byte("y"), "old"))
	if info, err := fsys.Stat("new"); err != nil || info.Mode() != 0o751 {
		t.Errorf("mode: %v, %v", info, err)
	}
	value := make([]byte, 3)
	if _, err := unix.Getxattr(filepath.Join(dir, "new"), "user.tag", value); hasXattrs && string(value) != "red" {
		t.Errorf("attribute: %q, %v", value, err)
	}
}

func TestWriters(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux says who has a file open")
	}
	fsys, dir := open(t, "f", "x")
	writer, err := os.OpenFile(filepath.Join(dir, "f"), os.O_WRONLY, 0)
	Check(t, err)
	if got := fsys.Writers("f"); got != rootfs.HasWriter {
		t.Errorf("while open: %v", got)
	}
	Check(t, writer.Close())
	if got := fsys.Writers("f"); got != rootfs.NoWriter {
		t.Errorf("once closed: %v", got)
	}
}

func TestAttachTakesAnEmptyNewcomerForAMissingDisk(t *testing.T) {
	fsys, dir := open(t, "f", "old")
	Check(t, os.Rename(dir, dir+".away"))
	Check(t, os.Mkdir(dir, 0o755))
	if _, err := fsys.Attach(); !errors.Is(err, rootfs.ErrVanished) {
		t.Fatalf("with an empty directory: %v", err)
	}
	Write(t, dir, "g", "new")
	if reopened, err := fsys.Attach(); !reopened || err != nil {
		t.Fatalf("with a full one: %v, %v", reopened, err)
	}
	_, err := fsys.Stat("g")
	Check(t, err)
}
