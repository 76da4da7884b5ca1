package workspace_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// Random operations on a few names, so that they collide: files become
// directories, and directories move into the place of others. Many fail, which
// is as good a test as those that succeed. After each burst the next query must
// equal the disk, and so must the files that a subscriber has pieced together.
func TestRandomOperationsKeepIndexAndEventsEqualToTheDisk(t *testing.T) {
	t.Parallel()
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		t.Parallel()
		for seed := range uint64(4) {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
				t.Parallel()
				random := rand.New(rand.NewPCG(seed, 0))
				f := open(t, mode)
				mirror, events := Tree(t, f.dir), f.follow("")
				for range 15 {
					restart := random.IntN(8) == 0
					cursor := f.status().Cursor
					if restart {
						Check(t, f.Close())
					}
					for range 1 + random.IntN(25) {
						randomOperation(f, random, !restart)
					}
					if restart {
						events = f.open().follow(cursor)
					}
					wantAllEqual(f, events, mirror)
				}
			})
		}
	})
}

// The same, with three parties at it at once, while the watcher is reading.
func TestConcurrentRandomOperations(t *testing.T) {
	t.Parallel()
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		t.Parallel()
		for seed := range uint64(4) {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
				t.Parallel()
				f := open(t, mode)
				mirror, events := Tree(t, f.dir), f.follow("")
				for round := range uint64(3) {
					var parties sync.WaitGroup
					for party := range uint64(3) {
						random := rand.New(rand.NewPCG(seed, 3*round+party))
						parties.Go(func() {
							for range 60 {
								randomOperation(f, random, party == 0)
								time.Sleep(time.Duration(random.IntN(8)) * time.Millisecond) // lets some changes settle
							}
						})
					}
					parties.Wait()
					wantAllEqual(f, events, mirror)
				}
			})
		}
	})
}

func wantAllEqual(f *fixture, events follower, mirror map[string]string) {
	f.t.Helper()
	f.wantListingEqualsDisk()
	for _, e := range events.drain() {
		replay(f.t, mirror, e)
	}
	files := Tree(f.t, f.dir)
	maps.DeleteFunc(files, func(_, version string) bool { return version == "dir" })
	if diff := Differences(mirror, files); diff != nil {
		f.t.Fatalf("the events differ from the disk:\n%s", strings.Join(diff, "\n"))
	}
}

func randomOperation(f *fixture, random *rand.Rand, isOpen bool) {
	name := func() string {
		elements := make([]string, 1+random.IntN(3))
		for i := range elements {
			elements[i] = string(rune('a' + random.IntN(3)))
		}
		return path.Join(elements...) + []string{"", "", ".md"}[random.IntN(3)]
	}
	a, b, content := name(), name(), fmt.Sprint(random.IntN(1000))
	switch choice := random.IntN(14); {
	case choice < 4:
		_ = os.MkdirAll(f.path(path.Dir(a)), 0o755)
		_ = os.WriteFile(f.path(a), []byte(content), 0o644)
	case choice == 4:
		_ = os.MkdirAll(f.path(a), 0o755)
	case choice == 5:
		_ = os.RemoveAll(f.path(a))
	case choice == 6:
		_ = os.WriteFile(f.path("save.tmp"), []byte(content), 0o644)
		_ = os.Rename(f.path("save.tmp"), f.path(a))
	case choice < 10:
		_ = os.Rename(f.path(a), f.path(b))
	case choice == 10:
		_ = os.Rename(f.path(a), f.path("swap"))
		_ = os.Rename(f.path(b), f.path(a))
		_ = os.Rename(f.path("swap"), f.path(b))
	case !isOpen:
	case choice == 11:
		_ = f.append(a, content)
	case choice == 12:
		_ = f.mv(a, b, true)
	default:
		_ = f.rm(a, true)
	}
}

func replay(t *testing.T, mirror map[string]string, e workspace.Event) {
	t.Helper()
	was, existed := mirror[e.Path]
	var consistent bool
	switch e.Type {
	case workspace.EventAdd:
		consistent = !existed
	case workspace.EventChange:
		consistent = existed && was != e.Version
	case workspace.EventUnlink:
		consistent = existed
	case workspace.EventConflict:
		// By chance of timing, a plain write replaces what the agent has just appended. Flagging that changes no file.
		if e.Kind == workspace.ConflictOverwrite && existed {
			return
		}
	case workspace.EventResolved:
		return
	case workspace.EventMove:
		consistent = mirror[e.From] == e.Version
		delete(mirror, e.From)
	}
	if !consistent {
		t.Fatalf("%+v does not follow from the events before it", e)
	}
	if mirror[e.Path] = e.Version; e.Type == workspace.EventUnlink {
		delete(mirror, e.Path)
	}
}
