package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"slices"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
)

// TestInstall in cmd/tandem unpacks and runs the host's archive, which is never a zip.
func TestAZipHasItsFilesAtTheCommitsTime(t *testing.T) {
	when := time.Date(2026, time.March, 4, 5, 6, 8, 0, time.UTC)
	packed, err := packZip("top", when, []file{{name: "tandem.exe", content: []byte("MZ"), executable: true}, {name: "docs/a.md", content: []byte("text")}})
	Check(t, err)
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	Check(t, err)
	if content, err := fs.ReadFile(archive, "top/docs/a.md"); string(content) != "text" {
		t.Errorf("it has %q: %v", content, err)
	}
	if first := archive.File[0]; first.Name != "top/tandem.exe" || first.Mode() != 0o755 || !first.Modified.Equal(when) {
		t.Errorf("it starts with %+v", first.FileHeader)
	}
}

func TestTargets(t *testing.T) {
	if got, err := parseTargets([]string{"linux/arm64,darwin/arm64", "linux/arm64"}); !slices.Equal(got, []target{{"darwin", "arm64"}, {"linux", "arm64"}}) {
		t.Errorf("got %v: %v", got, err)
	}
	for _, bad := range []string{"", "linux", "linux/"} {
		if _, err := parseTargets([]string{bad}); err == nil {
			t.Errorf("%q was taken", bad)
		}
	}
}
