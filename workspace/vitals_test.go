package workspace

import (
	"testing"

	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

// On demand, any barrier would find the new file, and any use of the write lock would hang.
func TestVitalsNeitherScanNorWaitForAWrite(t *testing.T) {
	dir := testkit.Dir(t)
	testkit.Write(t, dir, "a.md", "a")
	w, err := Open(dir, Options{StateDir: testkit.Dir(t), Watch: watcher.OnDemand})
	testkit.Check(t, err)
	defer w.Close()
	testkit.Check(t, w.Sync(t.Context()))
	testkit.Write(t, dir, "tandem.yaml", "")

	w.mu.Lock()
	defer w.mu.Unlock()
	answer := make(chan Vitals, 1)
	go func() { answer <- w.Vitals() }()
	testkit.Eventually(t, "the vitals", func() bool { return len(answer) > 0 })
	if v := <-answer; v.Files != 1 || !v.Ready {
		t.Errorf("got %+v", v)
	}
}
