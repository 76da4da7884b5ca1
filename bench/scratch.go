package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync/atomic"

	"github.com/tandem/tandem/internal/rootfs"
)

// workDir is the only part of a corpus that measures change.
const workDir = "bench-work"

// makeScratch makes the directory that holds all that a run leaves behind.
func makeScratch(parent, untouched string) (string, error) {
	parent = canonical(parent)
	if inside, err := filepath.Rel(canonical(untouched), parent); untouched != "" && err == nil && filepath.IsLocal(inside) {
		return "", fmt.Errorf("the copies would be inside %s; name a place outside it with -keep", untouched)
	}
	if err := os.MkdirAll(parent, 0o755); err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "bench-")
}

func canonical(path string) string {
	abs, _ := filepath.Abs(path) // without a current directory, using the path fails too
	return rootfs.Canonical(abs)
}

func put(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, content, 0o644)
}

var lastNumber atomic.Int64

// freshNote has content that no store has seen in this run. Its links lead to a file that every corpus has.
func freshNote() []byte {
	return linkTarget.ReplaceAllLiteral(note(1<<30+int(lastNumber.Add(1))), []byte("(../../context.md)"))
}

var linkTarget = regexp.MustCompile(`\(\.\./.*\)`)

// freshDir names a directory in the scratch one that does not exist yet.
func (b *bench) freshDir() string { return filepath.Join(b.scratch, fmt.Sprint(lastNumber.Add(1))) }

// workFiles adds n notes to a folder, and returns their paths in it.
func workFiles(folder string, n int) (paths []string, err error) {
	batch := lastNumber.Add(1)
	for i := 0; i < n && err == nil; i++ {
		paths = append(paths, fmt.Sprintf("%s/%d-%d/note-%d.md", workDir, batch, i/filesPerDir, i))
		err = put(filepath.Join(folder, paths[i]), freshNote())
	}
	return paths, err
}

func clearWork(folder string) error { return os.RemoveAll(filepath.Join(folder, workDir)) }
