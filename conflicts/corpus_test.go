package conflicts_test

import (
	"flag"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	. "github.com/tandem/tandem/internal/testkit"
)

// These tests make seeded edits to real notes, and give the rates in docs/conflicts.md.
var corpus = flag.String("corpus", "../examples/reading", "a folder of Markdown to measure merges and stale saves on")

type editor struct {
	*rand.Rand
	notes, prose []string
}

func newEditor(t *testing.T) editor {
	e := editor{Rand: rand.New(rand.NewPCG(1, 2))}
	Check(t, fs.WalkDir(os.DirFS(*corpus), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !document.IsMarkdown(name) {
			return err
		}
		text := Read(t, *corpus, name)
		lines := slices.DeleteFunc(strings.Split(document.Split(text).Body, "\n"), func(line string) bool { return len(strings.Fields(line)) < 6 })
		if len(lines) > 1 {
			e.notes, e.prose = append(e.notes, text), append(e.prose, lines...)
		}
		return nil
	}))
	return e
}

func (e editor) note() string { return e.notes[e.IntN(len(e.notes))] }

func (e editor) phrase(n int) []string {
	words := strings.Fields(e.prose[e.IntN(len(e.prose))])
	return words[e.IntN(len(words)-n):][:n]
}

// edit changes the body once, within two lines of near, and returns where.
func (e editor) edit(text string, near int) (string, int) {
	parts := document.Split(text)
	lines := strings.Split(strings.TrimSuffix(parts.Body, "\n"), "\n")
	for {
		at := min(max(near+e.IntN(5)-2, 0), len(lines)-1)
		words, other := strings.Split(lines[at], " "), e.prose[e.IntN(len(e.prose))]
		in := e.IntN(len(words))
		switch kind := e.IntN(10); {
		case kind == 0:
			lines, at = append(lines, "", other), len(lines)+1
		case kind <= 2:
			lines, at = slices.Insert(lines, at+1, other), at+1
		case len(words) < 3:
			continue
		case kind == 3 && len(lines) > 1:
			lines = slices.Delete(lines, at, at+1)
		case kind <= 5:
			lines[at] = strings.Join(slices.Replace(words, in, in+1, e.phrase(1)...), " ")
		case kind == 6:
			lines[at] = strings.Join(slices.Insert(words, in, e.phrase(3)...), " ")
		case kind == 7:
			lines[at] = strings.Join(slices.Delete(words, in, min(in+2, len(words))), " ")
		case kind == 8:
			lines[at] += " " + strings.Join(e.phrase(5), " ") + "."
		default:
			lines[at] = strings.Join(slices.Replace(words, in, min(in+len(words)/2, len(words)), e.phrase(4)...), " ")
		}
		return parts.Front() + strings.Join(lines, "\n") + "\n", at
	}
}

func (e editor) anywhere(text string) int {
	return e.IntN(strings.Count(document.Split(text).Body, "\n") + 1)
}

func TestMergeRate(t *testing.T) {
	e, dir, refused, merged := newEditor(t), t.TempDir(), 0, 0
	for range max(len(e.notes)*4, 300) {
		base := e.note()
		current, at := e.edit(base, e.anywhere(base))
		incoming, _ := e.edit(base, at)
		got, err := merge("a.md", base, current, incoming)
		if want, clean := gitMerge(t, dir, base, current, incoming); clean {
			if got != want {
				t.Errorf("unlike git: %v\n%s", err, conflicts.Diff("git", "tandem", []byte(want), []byte(got)))
			}
			continue
		}
		if refused++; err != nil {
			continue
		}
		merged++
		for _, word := range strings.FieldsFunc(current+" "+incoming, func(r rune) bool { return r < 'a' || r > 'z' }) {
			if !strings.Contains(base, word) && !strings.Contains(got, word) {
				t.Errorf("%q is lost:\n%s", word, conflicts.Diff("base", "merged", []byte(base), []byte(got)))
			}
		}
	}
	t.Logf("%d notes: merged %d of the %d that git refused", len(e.notes), merged, refused)
	if merged*4 < refused {
		t.Error("that is less than a quarter")
	}
}

func TestStaleSaveRates(t *testing.T) {
	const rounds = 2000
	for _, name := range []string{"stamped.md", "unstamped.txt"} {
		e, caught, flagged := newEditor(t), 0, 0
		for range rounds {
			base := e.note()
			theirs, at := e.edit(base, e.anywhere(base))
			for theirs == base {
				theirs, at = e.edit(base, e.anywhere(base))
			}
			if stamp.Suits(name) {
				theirs = stamp.Apply(theirs, stamp.Stamp{Modified: stamp.Now("agent", time.Unix(100, 0))})
			}
			if e.IntN(2) == 0 { // otherwise the person works right where the agent did
				at = e.anywhere(base)
			}
			isStale := func(from string) int {
				saved, _ := e.edit(from, at)
				past := []conflicts.Revision{{Content: []byte(theirs), Foreign: true}, {Content: []byte(base)}}
				if _, stale := conflicts.InferBase(name, []byte(saved), slices.Values(past)); stale {
					return 1
				}
				return 0
			}
			caught, flagged = caught+isStale(base), flagged+isStale(theirs)
		}
		t.Logf("%s: caught %d of %d stale saves, and flagged %d of %[3]d honest ones", name, caught, rounds, flagged)
		if caught < rounds*90/100 || flagged > rounds*3/100 {
			t.Error("the targets are 90% and 3%")
		}
	}
}
