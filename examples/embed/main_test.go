package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestItWritesHearsAndFinds(t *testing.T) {
	t.Setenv("TANDEM_STATE_DIR", t.TempDir())
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "trip.txt"), []byte("Leave at six.\nMind the tide.\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"add", "change"} {
		var out strings.Builder
		if err := run(t.Context(), &out, dir, "tide tables"); err != nil {
			t.Fatal(err)
		}
		if want := "heard: " + want + " inbox.md by agent:embed\nfound: inbox.md:7\nfound: trip.txt:2\n"; out.String() != want {
			t.Errorf("it printed:\n%swant:\n%s", &out, want)
		}
	}
}
