package conflicts_test

import (
	"slices"
	"testing"

	"github.com/tandem/tandem/conflicts"
)

func TestRevert(t *testing.T) {
	for _, c := range []struct {
		name, before, after, current, want string
		clashes                            bool
	}{
		{"n.md", "a\n", "a\nb\n", "a\nb\n", "a\n", false},
		{"n.md", "a\r\nz\r\n", "a\r\nb\r\nc\r\nz\r\n", "a\r\nb\r\nmine\r\nc\r\nz\r\n", "a\r\nmine\r\nz\r\n", false},
		{"n.txt", "a\r\nb\r\n", "A\r\nb\r\n", "\ufeffA\nb\n", "\ufeffa\nb\n", false},
		{"n.txt", "a\r\nb\r\n", "A\nb\n", "A\nb\nmine\n", "a\r\nb\r\nmine\r\n", false},
		{"n.csv", "1,a\n2,b\n", "1,A\n2,b\n", "1,A\n2,B\n", "1,a\n2,B\n", false},
		{"n.json", `{"a":1,"b":1}`, `{"a":2,"b":1}`, `{"a":2,"b":3}`, `{"a":1,"b":3}`, false},
		{"n.txt", "red\n\nx\n", "green\n\nx\n", "blue\n\ny\n", "red\n\ny\n", true},
		{"n.txt", "a\n", "a\nthe agent's line\n", "a\nthe agent's line, improved\n", "a\n", true},
		{"n.bin", "\x00a", "\x00b", "\x00c", "\x00a", true},
	} {
		got, err := conflicts.Revert(c.name, []byte(c.before), []byte(c.after), []byte(c.current))
		if string(got) != c.want || (err != nil) != c.clashes {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestOriginalOf(t *testing.T) {
	for name, want := range map[string]string{
		"d/n.sync-conflict-20060102-150405-ABCDEFG.md": "d/n.md", "Makefile.sync-conflict-20060102-150405-ABCDEFG": "Makefile",
		"n (conflicted copy 2026-10-21 101010).md": "n.md", "n (Conflicted copy iPhone 202610211010).md": "n.md",
		"n (a) (Jo's conflicted copy 2026-10-21 (1)).md": "n (a).md", "n (conflict).md": "n.md", "n_conflict-20260102-150405.md": "n.md",
		"n.sync-conflict-20060102-150405-ABCDEFG.sync-conflict-20060102-150406-HIJKLMN.md": "n.md",
		"n 2.md": "", "n (1).md": "", "n-LAPTOP.md": "", "conflict.md": "", "On conflicted copies.md": "", "x (conflict)/n.md": "",
	} {
		if got, ok := conflicts.OriginalOf(name); ok != (want != "") || ok && got != want {
			t.Errorf("%s: got %q, %v", name, got, ok)
		}
	}
}

func TestAncestorNeverCountsOnWhatTheOtherSideLacks(t *testing.T) {
	const shared = "Ships and the sea.\n\nWhales are large and grey.\n"
	for other, want := range map[string]int{
		shared + "\nTheir line.\n":                                2,
		shared + "\nA first addition made here.\n\nTheir line.\n": 1,
		"Ships and the sea.\n\nWhales are huge and grey.\n":       2,
		"Something else altogether.\n":                            3,
	} {
		past := [][]byte{
			[]byte(shared + "\nA first addition made here.\n\nAnd then one more.\n"), []byte(shared + "\nA first addition made here.\n"), []byte(shared), []byte("Ships and the sea.\n"),
		}
		if got := conflicts.Ancestor("n.md", []byte(other), slices.Values(past)); got != want {
			t.Errorf("%q: got %d, want %d", other, got, want)
		}
	}
}
