package doctor

import (
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/tandem/tandem/internal/testkit"
)

func TestTheFinestTimeGivesTheStep(t *testing.T) {
	for wanted, nanoseconds := range map[string][]int64{"whole seconds": {0, 0}, "steps of 10ms": {0, 5e8, 73e7}, "steps of 1ns": {1e8, 123456789}} {
		var samples []fs.FileInfo
		for _, n := range nanoseconds {
			info, err := fstest.MapFS{"f": {ModTime: time.Unix(1e9, n)}}.Stat("f")
			testkit.Check(t, err)
			samples = append(samples, info)
		}
		if got := checkTimestamps(samples, true).Message; !strings.Contains(got, wanted) {
			t.Errorf("%v: got %q, want %s", nanoseconds, got, wanted)
		}
	}
}

func TestWithNowhereToTryAnExchangeTheKindOfDiskDecides(t *testing.T) {
	e := opened(t)
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, e.Root)
	}
	e.StateDir = e.Root + "/state/key"
	for kind, wanted := range map[string]string{"xfs": "ok : xfs has it", "nfs": "info no_exchange", "fuse": "info exchange_unknown"} {
		e.host.volume = func(string) (volume, error) { return volume{kind: kind}, nil }
		want(t, e, "atomic_exchange "+wanted)
	}
}
