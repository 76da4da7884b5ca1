package faultfs_test

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/faultfs"
	"github.com/tandem/tandem/internal/rootfs"
	. "github.com/tandem/tandem/internal/testkit"
)

func start(t *testing.T) (*faultfs.Machine, *rootfs.FS) {
	dir := Dir(t)
	Write(t, dir, "a", "old")
	m := faultfs.New(t, dir)
	fsys, err := rootfs.Open(dir)
	Check(t, err)
	t.Cleanup(func() { Check(t, fsys.Close()) })
	return m, fsys
}

func TestOnlyWhatWasFlushedSurvives(t *testing.T) {
	for name, c := range map[string]struct {
		flushFile, flushDir bool
		want                string
	}{"neither": {false, false, "old"}, "the data": {true, false, "old"}, "the name": {false, true, ""}, "both": {true, true, "new"}} {
		m, fsys := start(t)
		if c.flushFile {
			Check(t, rootfs.WriteNew(fsys, "temp", []byte("new"), 0o600))
		} else {
			Check(t, afero.WriteFile(fsys, "temp", []byte("new"), 0o600))
		}
		if Check(t, fsys.Rename("temp", "a")); c.flushDir {
			Check(t, rootfs.SyncDir(fsys, "."))
		}
		if got := m.Image(faultfs.Kill)[filepath.Join(fsys.Name(), "a")].Data; got != "new" {
			t.Errorf("%s flushed: a kill left %q", name, got)
		}
		m.Boot(m.Image(faultfs.PowerLoss))
		if got := Read(t, fsys.Name(), "a"); got != c.want || len(Tree(t, fsys.Name())) != 1 {
			t.Errorf("%s flushed: a power loss left %q in %v, want %q alone", name, got, Tree(t, fsys.Name()), c.want)
		}
	}
}

func TestAFailedFlushLosesItsDataForGood(t *testing.T) {
	m, fsys := start(t)
	flush := faultfs.Step{Disk: fsys.Name(), Number: 2}
	m.Run(faultfs.Fault{At: flush, Err: syscall.EIO}.Hook, func() {
		if err := rootfs.AppendSynced(fsys, "a", []byte("12")); !errors.Is(err, syscall.EIO) {
			t.Fatalf("got %v", err)
		}
		Check(t, rootfs.AppendSynced(fsys, "a", []byte("34")))
	})
	m.Boot(m.Image(faultfs.PowerLoss))
	if got := Read(t, fsys.Name(), "a"); got != "old\x00\x0034" {
		t.Fatalf("got %q", got)
	}
}

func TestAFullDiskWritesHalfAndStillReads(t *testing.T) {
	m, fsys := start(t)
	m.Run(faultfs.Fault{At: faultfs.Step{Disk: fsys.Name()}, Err: syscall.ENOSPC, Lasts: true}.Hook, func() {
		_, createErr := fsys.OpenFile("b", os.O_CREATE|os.O_WRONLY, 0o600)
		appendErr := rootfs.AppendSynced(fsys, "a", []byte("1234"))
		got, err := afero.ReadFile(fsys, "a")
		if Check(t, err); string(got) != "old12" || !errors.Is(createErr, syscall.ENOSPC) || !errors.Is(appendErr, syscall.ENOSPC) {
			t.Fatalf("got %q, %v and %v", got, createErr, appendErr)
		}
	})
}
