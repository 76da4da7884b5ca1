package workspace

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

// These build the moment that a race would: the file was checked as "checked",
// and another program wrote so late that not even its stat gives it away.
func TestAWriteThatLandsAfterTheLastLookSurvives(t *testing.T) {
	if runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		t.Skip("files cannot be exchanged here")
	}
	replacing := func(carry bool) func(attempt, *diskFile) error {
		return func(a attempt, checked *diskFile) error {
			change, err := a.replace(checked, []byte("ours"), 0, carry, func() error { return nil })
			if err != nil {
				return err
			}
			return a.conclude("write", checked.Path, change, func() error { return nil })
		}
	}
	for name, c := range map[string]struct {
		theirs, want string
		do           func(attempt, *diskFile) error
	}{
		"overwrite":             {"theirs", "theirs", replacing(false)},
		"append":                {"checked+", "checked+", replacing(false)},
		"overwrite, if carried": {"theirs", "theirs", replacing(true)},
		"append, carried":       {"checked+", "ours+", replacing(true)},
		"creation": {"theirs", "theirs", func(a attempt, _ *diskFile) error {
			return replacing(false)(a, absent("n.md"))
		}},
		"removal": {"theirs", "theirs", func(a attempt, checked *diskFile) error {
			_, err := a.setAside(checked)
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := testkit.Dir(t)
			testkit.Write(t, dir, "n.md", c.theirs)
			w, err := Open(dir, Options{StateDir: testkit.Dir(t), Watch: watcher.OnDemand})
			testkit.Check(t, err)
			defer w.Close()
			info, err := os.Stat(filepath.Join(dir, "n.md"))
			testkit.Check(t, err)
			checked := describe("n.md", []byte("checked"))
			checked.Stat = index.Stat(watcher.StatOf(info))

			err = c.do(attempt{Workspace: w}, checked)
			if startsOver := isBusy(err); startsOver != (c.want == c.theirs) || !startsOver && err != nil {
				t.Errorf("got %v", err)
			}
			if diff := testkit.Differences(testkit.Tree(t, dir), map[string]string{"n.md": testkit.Version(c.want)}); diff != nil {
				t.Error(diff)
			}
		})
	}
}
