package conflicts

import (
	"reflect"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/diff"
)

func TestMergingByWordIsCharged(t *testing.T) {
	lines := each(sides[string]{"one two three\n", "1 two three\n", "one two 3\n"}, linesOf)
	cost := wordEffort*sizeOf(lines.current) + comparing(lines.base, lines.current) + comparing(lines.base, lines.incoming)
	for over, want := range []string{"1 two 3\n", ""} {
		m := &lineMerge{dialect: prose, base: lines.base, effort: effort(maxEffort - cost + over)}
		if got, clash := byLine(lines, m.refine); join(got) != want || clash.isTooCostly() != (over > 0) {
			t.Errorf("%d over the limit: %q, %v", over, got, clash)
		}
	}
}

func TestTooManyLinesAreNotCompared(t *testing.T) {
	at := strings.Repeat("\n", diff.MaxLines)
	base, current, incoming := []byte(at+"\n"), []byte("a\n"+at), []byte(at+"b\n")
	if _, err := Merge("a.txt", base, current, incoming); isTooLong(at) || err == nil || !strings.Contains(err.Error(), "4 million lines") {
		t.Errorf("got %v", err)
	}
	if got := Diff("a", "b", base, current); !strings.Contains(got, "4 million lines") {
		t.Errorf("got %.99q", got)
	}
}

// Skipping the plain words finds the same atoms as searching all of the text.
func FuzzAtoms(f *testing.F) {
	f.Add("On Jan 5, 2026 or 3. Feb at 9 pm see [[a b\nc]] [[d e f]] [x](y) www.a.b/(c) or a@b.c, for -$1 000 000.5%.")
	f.Add("w1 w2 5 ſep 1st MAY, 2026 sept. 3rd 2026 12 345 6789 12345 7 a.m. 8:30 PM jan 5 jan 6")
	f.Fuzz(func(t *testing.T, text string) {
		if got, want := (lexicon{}).atomsIn(text), atoms().FindAllStringIndex(text, -1); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
