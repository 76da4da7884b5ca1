package workspace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// afterChanges opens a folder in which note.md has 50 versions, spread among that many changes to 1,000 other files.
func afterChanges(b *testing.B, changes int) *workspace.Workspace {
	const files, versions = 1000, 50
	dir, opts := Dir(b), workspace.Options{StateDir: Dir(b), Watch: watcher.OnDemand}
	ws, err := workspace.Open(dir, opts)
	Check(b, err)
	for version := range versions {
		_, err := ws.Append(b.Context(), scout, workspace.AppendRequest{Path: "note.md", Text: strings.Repeat("word ", 20) + fmt.Sprintln(version)})
		Check(b, err)
		for change := version * changes / versions; change < (version+1)*changes/versions; change++ {
			if Write(b, dir, fmt.Sprintf("other/%d.md", change%files), fmt.Sprintln("change", change)); (change+1)%files == 0 {
				Check(b, ws.Sync(b.Context()))
			}
		}
	}
	Check(b, ws.Close())
	opts.Watch = watcher.Events
	ws, err = workspace.Open(dir, opts)
	Check(b, err)
	b.Cleanup(func() { Check(b, ws.Close()) })
	log, err := ws.Log(b.Context(), person, workspace.LogRequest{Filter: workspace.Filter{Path: "other"}})
	if Check(b, err); len(log.Changes) != changes {
		b.Fatalf("%d changes were recorded, not %d", len(log.Changes), changes)
	}
	return ws
}

// BenchmarkOneFilesHistory reports the median time with 100,000 changes to other files, over that with 1,000.
func BenchmarkOneFilesHistory(b *testing.B) {
	folders := []*workspace.Workspace{afterChanges(b, 1000), afterChanges(b, 100_000)}
	for name, query := range map[string]func(*workspace.Workspace) error{
		"log": func(ws *workspace.Workspace) error {
			_, err := ws.Log(b.Context(), person, of("note.md"))
			return err
		},
		"blame": func(ws *workspace.Workspace) error {
			_, err := ws.Blame(b.Context(), person, workspace.BlameRequest{Path: "note.md"})
			return err
		},
	} {
		b.Run(name, func(b *testing.B) {
			var took [2][]time.Duration
			for b.Loop() {
				for i, ws := range folders {
					began := time.Now()
					Check(b, query(ws))
					took[i] = append(took[i], time.Since(began))
				}
			}
			median := func(all []time.Duration) float64 { return float64(slices.Sorted(slices.Values(all))[len(all)/2]) }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(took[0])/1e3, "µs-at-1k")
			b.ReportMetric(median(took[1])/1e3, "µs-at-100k")
			b.ReportMetric(median(took[1])/median(took[0]), "ratio")
		})
	}
}
