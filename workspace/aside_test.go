package workspace

import (
	"testing"

	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

func TestCostlyWorkLetsOthersWriteAndLosesNothing(t *testing.T) {
	t.Parallel()
	dir := testkit.Dir(t)
	testkit.Write(t, dir, "a.txt", "one\n")
	w, err := Open(dir, Options{StateDir: testkit.Dir(t), Watch: watcher.OnDemand})
	testkit.Check(t, err)
	defer w.Close()
	var slow aside
	_, err = w.rewrite(t.Context(), Actor{}, rewrite{name: "a.txt", targeted: true, produce: plainly(func(_ attempt, current *diskFile) ([]byte, error) {
		return slow.do(current.Version, maxInlineWork+1, func() (_ []byte, err error) {
			if w.mu.TryLock() { // a rival, who never tires
				w.mu.Unlock()
				_, err = w.Append(t.Context(), Actor{}, AppendRequest{Path: "a.txt", Text: "rival\n"})
			}
			return []byte(string(current.content) + "slow\n"), err
		})
	})})
	if got := testkit.Read(t, dir, "a.txt"); err != nil || got != "one\nrival\nrival\nslow\n" {
		t.Errorf("got %q, %v", got, err)
	}
}
