//go:build unix

package workspace_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/tandem/tandem/conflicts"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// processorTime is in µs, with that of finished children. Unlike the clock, it does not charge a long run for a busy machine.
func processorTime() (total float64) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage)
		total += float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e3
	}
	return total
}

func median(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }

// scaling runs something at 1, 10 and 100 times its usual size, in turn. It reports the
// usual processor time and bytes allocated, and the others as multiples of those. peer may be nil.
func scaling(b *testing.B, prepare func(times int) (run, peer func())) {
	sizes := []int{1, 10, 100}
	var runs, peers [3]func()
	for i, times := range sizes {
		runs[i], peers[i] = prepare(times)
	}
	timed := func(run func()) float64 {
		began := processorTime()
		run()
		return processorTime() - began
	}
	var took, allocated, peerTook [3][]float64
	for b.Loop() {
		for i, run := range runs {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			took[i] = append(took[i], timed(run))
			runtime.ReadMemStats(&after)
			if allocated[i] = append(allocated[i], float64(after.TotalAlloc-before.TotalAlloc)); peers[i] != nil {
				peerTook[i] = append(peerTook[i], timed(peers[i]))
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(took[0]), "µs-at-1x")
	b.ReportMetric(median(allocated[0])/1024, "KiB-at-1x")
	for i, times := range sizes[1:] {
		b.ReportMetric(median(took[i+1])/median(took[0]), fmt.Sprintf("time-%dx", times))
		b.ReportMetric(median(allocated[i+1])/median(allocated[0]), fmt.Sprintf("bytes-%dx", times))
	}
	if peers[2] != nil {
		b.ReportMetric(median(took[2])/median(peerTook[2]), "of-git-at-100x")
	}
}

// mergeShapes give a file as side 0, the base, has it, or side 1 or 2. Their changes grow with the file.
var mergeShapes = map[string]func(times, side int) string{
	"lines.md": func(times, side int) string {
		return repeated(100*times, func(i int) string {
			return fmt.Sprintf("Line %d says what is to be %s by the end of the week.\n", i, map[bool]string{true: "sold", false: "done"}[i%20 == 7*side && side > 0])
		})
	},
	"words.md": func(times, side int) string {
		return repeated(20*times, func(i int) string {
			first, last := map[bool]string{true: "Now"}[side == 1], map[bool]string{true: "soon"}[side == 2]
			return fmt.Sprintf("%s paragraph %d is one that both have changed, each at one end of it %s.\n\n## Part %d\n\n", first, i, last, i)
		})
	},
	"frontmatter.md": func(times, side int) string {
		return "---\n" + repeated(20*times, func(i int) string { return fmt.Sprintf("key%d: %t\n", i, i%10 == side && side > 0) }) + "---\nBody.\n"
	},
	"records.json": func(times, side int) string {
		return "[\n" + repeated(100*times, func(i int) string { return fmt.Sprintf("  {\"id\": %d, \"done\": %t},\n", i, i%10 == side && side > 0) }) + "  {\"id\": -1}\n]\n"
	},
}

func BenchmarkScalingMerge(b *testing.B) {
	for name, shape := range mergeShapes {
		b.Run(name, func(b *testing.B) {
			scaling(b, func(times int) (run, peer func()) {
				base, current, incoming := shape(times, 0), shape(times, 1), shape(times, 2)
				if git, dir := Need(b, "git"), Dir(b); name == "lines.md" { // git finds conflicts in the others
					Write(b, dir, "base", base, "current", current, "incoming", incoming)
					peer = func() {
						command := exec.Command(git, "merge-file", "-p", "current", "base", "incoming")
						command.Dir, command.Env = dir, BareEnv(dir)
						Check(b, command.Run())
					}
				}
				return func() {
					_, err := conflicts.Merge(name, []byte(base), []byte(current), []byte(incoming))
					Check(b, err)
				}, peer
			})
		})
	}
}

// BenchmarkScalingSet takes the whole write path, with its stamp and its flushes.
func BenchmarkScalingSet(b *testing.B) {
	keys := func(n int) string {
		return repeated(n, func(i int) string { return fmt.Sprintf("key%d: a value\n", i) })
	}
	for name, shape := range map[string]func(times int) string{
		"keys.md": func(times int) string { return "---\n" + keys(20*times) + "---\nBody.\n" },
		"list.md": func(times int) string {
			return "---\ntags:\n" + strings.Repeat("  - a tag\n", 20*times) + "---\nBody.\n"
		},
		"body.md":      func(times int) string { return "---\n" + keys(20) + "---\n" + mergeShapes["lines.md"](times, 0) },
		"records.json": func(times int) string { return `{"all": ` + mergeShapes["records.json"](times, 0) + "}" },
	} {
		b.Run(name, func(b *testing.B) {
			scaling(b, func(times int) (run, peer func()) {
				dir, n := Dir(b), 0
				Write(b, dir, name, shape(times))
				ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(b), Watch: watcher.OnDemand})
				Check(b, err)
				b.Cleanup(func() { Check(b, ws.Close()) })
				return func() {
					n++
					_, err := ws.Set(b.Context(), scout, workspace.SetRequest{Path: name, Values: json.RawMessage(fmt.Sprintf(`{"rating":%d}`, n))})
					Check(b, err)
				}, nil
			})
		})
	}
}

// BenchmarkHugeFile reports all the memory that it takes to scan, list and stream 2 GiB.
func BenchmarkHugeFile(b *testing.B) {
	const size = 2 << 30
	dir := Dir(b)
	Write(b, dir, "video.mp4", "")
	Check(b, os.Truncate(filepath.Join(dir, "video.mp4"), size))
	b.ReportAllocs()
	for b.Loop() {
		ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(b)})
		Check(b, err)
		Check(b, ws.Sync(b.Context()))
		listing, err := ws.List(b.Context(), workspace.ListRequest{})
		Check(b, err)
		_, body, err := ws.Stream(b.Context(), scout, workspace.ReadRequest{Path: "video.mp4"})
		Check(b, err)
		streamed, err := io.Copy(io.Discard, body)
		if Check(b, errors.Join(err, body.Close(), ws.Close())); streamed != size || len(listing.Files) != 1 {
			b.Fatalf("%d files are listed, and %d bytes streamed", len(listing.Files), streamed)
		}
	}
}
