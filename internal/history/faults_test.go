//go:build unix

package history

import (
	"errors"
	"fmt"
	"testing"

	"github.com/tandem/tandem/internal/faultfs"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/testkit"
)

func storeSome(h *History, from, to int) error {
	var blobs []Blob
	var records []*Record
	for i := from; i < to; i++ {
		content := fmt.Appendln(nil, "version", i)
		blobs, records = append(blobs, Blob{Version: Version(content), Content: content}), append(records, &Record{Kind: Change, Path: "a", Version: Version(content)})
	}
	if err := h.Store(blobs...); err != nil {
		return err
	}
	return h.Append(records...)
}

// repackAll is Pack, however few objects there are.
func repackAll(t *testing.T, h *History) error {
	sources, err := h.objects.all()
	if err != nil {
		return err
	}
	return h.repack(t.Context(), sources, nil)
}

func TestAFaultOrAPowerLossAtAnyStepOfPackingLosesNothing(t *testing.T) {
	for name, pack := range map[string]func(*History) error{
		"a batch":  func(h *History) error { return storeSome(h, 4, 4+packThreshold) },
		"a repack": func(h *History) error { return repackAll(t, h) },
	} {
		dir := testkit.Dir(t)
		machine := faultfs.New(t, dir)
		fsys, err := rootfs.Open(dir)
		testkit.Check(t, err)
		defer fsys.Close()
		h, err := Open(fsys, dir, func(*Record) {})
		testkit.Check(t, err)
		defer func() { _ = h.Close() }()
		boot := func(image faultfs.Image) {
			testkit.Check(t, h.Close())
			machine.Boot(image)
			h, err = Open(fsys, dir, func(*Record) {})
			testkit.Check(t, err)
		}
		wantVersions := func(atLeast int, after any) int {
			t.Helper()
			found, err := VerifyContents(t.Context(), dir)
			if err != nil || found.Versions < atLeast || found.Lost > 0 || found.Files != nil {
				t.Fatalf("%s, %v: %+v, %v", name, after, found, err)
			}
			return found.Versions
		}
		testkit.Check(t, errors.Join(storeSome(h, 0, 2), repackAll(t, h), storeSome(h, 2, 4)))
		start := machine.Image(faultfs.PowerLoss)
		boot(start)
		steps := machine.Run(nil, func() { testkit.Check(t, pack(h)) })
		all, faults := wantVersions(4, "no fault"), faultfs.Faults(steps)
		for _, fault := range faults {
			boot(start)
			if machine.Run(fault.Hook, func() { err = pack(h) }); err != nil {
				if wantVersions(4, fault); !errors.Is(err, fault.Err) {
					t.Fatalf("%s, %v: got %v", name, fault, err)
				}
				testkit.Check(t, pack(h))
			}
			boot(machine.Image(faultfs.PowerLoss))
			if wantVersions(all, fault); damage.List(dir) != nil {
				t.Fatalf("%s, %v: %v", name, fault, damage.List(dir))
			}
		}
		boot(start)
		crashes := machine.Crashes(func() { testkit.Check(t, pack(h)) }, faultfs.Cuts()...)
		for _, crash := range crashes {
			boot(crash.Image)
			wantVersions(4, crash.Before)
		}
		t.Logf("%s: %d steps, %d faults, %d distinct disks", name, len(steps), len(faults), len(crashes))
	}
}
