package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// filled writes a source out, checks that its files differ, and returns them by path.
func filled(t *testing.T, s source) map[string]string {
	t.Helper()
	dir, files := t.TempDir(), map[string]string{}
	err := errors.Join(s.fill(t.Context(), dir, s.files), fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(content)
		return err
	}))
	if err != nil {
		t.Fatal(err)
	}
	if distinct := len(slices.Compact(slices.Sorted(maps.Values(files)))); distinct != s.files+2 {
		t.Errorf("%d distinct files, want %d and Tandem's two", distinct, s.files)
	}
	return files
}

func TestGeneratedFolderIsRepeatable(t *testing.T) {
	files := filled(t, generated(200))
	if !maps.Equal(files, filled(t, generated(200))) {
		t.Error("two folders differ")
	}
	all := strings.Join(slices.Collect(maps.Values(files)), "")
	if size := len(all) / 200; size < 1800 || size > 2300 {
		t.Errorf("a file has %d bytes on average, want about 2 KB", size)
	}
	if n := strings.Count(all, planted); n != 1 {
		t.Errorf("the rare word occurs %d times, want once", n)
	}
}

func TestCopiesAreUniqueAndStayValid(t *testing.T) {
	folder := t.TempDir()
	for _, path := range []string{"a.json", "sub/same.json", ".git/HEAD"} {
		if err := put(filepath.Join(folder, path), []byte("{}")); err != nil {
			t.Fatal(err)
		}
	}
	s, err := copied(folder, 3)
	if err != nil || s.files != 6 {
		t.Fatalf("%d files, %v; want 6", s.files, err)
	}
	if content := filled(t, s)["copy-002/sub/same.json"]; !json.Valid([]byte(content)) {
		t.Errorf("%q is not JSON", content)
	}
	if _, err := makeScratch(filepath.Join(folder, "new", "keep"), folder); err == nil {
		t.Error("the copies may go inside the original")
	}
}

func TestVerdicts(t *testing.T) {
	of := func(values ...float64) figure {
		var s series
		for _, v := range values {
			s.samples = append(s.samples, sample{v})
		}
		return s.figure(0)
	}
	against := func(tandem, peer figure) row { return versus("", "ms", tandem, "p", peer, must(2), aim(1)) }
	for want, r := range map[string]row{
		"|3 ms|p|2 ms|1.5×|must 2×: met; aim 1×: missed":                    against(of(90, 1, 3), of(1, 3)),
		"|2 ms|p|2 ms|1×|must 2×: met; aim 1×: met":                         against(of(2), of(2)),
		"|1 ms|p|not measured||must 2×: not measured; aim 1×: not measured": against(of(1), figure{err: errMissing}),
		"|failed|p|2 ms||must 2×: failed; aim 1×: failed":                   against(figure{err: os.ErrClosed}, of(2)),
		"|1 ms|p|failed||must 2×: failed; aim 1×: failed":                   against(of(1), figure{err: os.ErrClosed}),
		"|0 events||||must 0 events: met":                                   alone("", "events", of(0), must(0)),
		"|1234 ms||||must 200 ms: missed":                                   alone("", "ms", of(1234), must(200)),
	} {
		if got := strings.Join(r.judged().cells(), "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if text, err := json.Marshal(against(of(1), figure{err: errMissing}).judged()); err != nil || bytes.Contains(text, []byte(`"peer":`)) {
		t.Errorf("a missing peer has a figure: %s, %v", text, err)
	}
}

func TestMatchesMustAgreeInAllButOrder(t *testing.T) {
	if err := sameMatches("a:1:x\nb:2:y\n", "./b:2:y\r\n./a:1:x\n"); err != nil {
		t.Error(err)
	}
	for _, other := range []string{"", "a:1:x\nb:2:y\n", "a:2:x\n"} {
		if sameMatches("a:1:x\n", other) == nil {
			t.Errorf("%q passes for the same", other)
		}
	}
}
