package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// planted is made of common syllables, so an index cannot find it by one odd trigram.
	planted    = "contentionalist"
	plantEvery = 10_000 // Markdown files
)

// source is a numbered list of files, of which a corpus holds the first so many.
type source struct {
	about string
	id    string // differs if the files do
	files int
	file  func(i int) (path string, content []byte, err error)
}

// copied lists the regular files of a folder several times over, without .git.
func copied(folder string, copies int) (source, error) {
	var paths []string
	files, id := os.DirFS(folder), sha256.New()
	err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == ".git" && entry.IsDir():
			return fs.SkipDir
		case entry.Name() == ".git" || !entry.Type().IsRegular():
			return nil
		}
		info, err := entry.Info()
		if err == nil {
			paths = append(paths, path)
			fmt.Fprintln(id, path, info.Size(), info.ModTime().UnixNano())
		}
		return err
	})
	if err == nil && len(paths) == 0 {
		err = fs.ErrNotExist
	}
	if err != nil {
		return source{}, fmt.Errorf("cannot list files in %s (%w); name a readable folder that has some", folder, err)
	}
	return source{
		about: fmt.Sprintf("%s × %d", filepath.Base(folder), copies), id: fmt.Sprintf("copied-%.6x", id.Sum(nil)), files: copies * len(paths),
		file: func(i int) (string, []byte, error) {
			path := paths[i%len(paths)]
			content, err := fs.ReadFile(files, path)
			return fmt.Sprintf("copy-%03d/%s", i/len(paths), path), append(content, serial(i)...), err
		},
	}, nil
}

// serial makes a copy unique, or Tandem and git would store it only once. It
// spells i in spaces and tabs, which leaves JSON and most other text valid.
func serial(i int) string {
	return strings.NewReplacer("0", " ", "1", "\t").Replace(fmt.Sprintf("\n%024b\n", i))
}

// fill writes the first n files, and those that Tandem would add, so that every program sees the same folder.
func (s source) fill(ctx context.Context, dir string, n int) error {
	notes := 0
	for i := range n {
		path, content, err := s.file(i)
		if strings.HasSuffix(path, ".md") {
			if notes++; notes%plantEvery == 1 {
				content = append(content, "\nA "+planted+" was here.\n"...)
			}
		}
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return err
		}
		if err := put(filepath.Join(dir, path), content); err != nil {
			return err
		}
	}
	return cmp.Or(put(filepath.Join(dir, "tandem.yaml"), nil), put(filepath.Join(dir, "context.md"), []byte("# Context\n")))
}

// corpus returns a folder with the source's first n files, which are in the page cache.
func (b *bench) corpus(n int) (string, error) {
	home := filepath.Dir(b.scratch)
	if b.keep == "" {
		home = b.scratch
	}
	dir := filepath.Join(home, fmt.Sprintf("%s-%d", b.source.id, n))
	if _, err := os.Stat(dir); err != nil {
		progress("Writing %d files", n)
		partial := filepath.Join(b.scratch, "partial") // an interrupted corpus must not be reused
		if err := b.source.fill(b.ctx, partial, n); err != nil {
			return "", err
		}
		if err := os.Rename(partial, dir); err != nil {
			return "", err
		}
	}
	if err := clearWork(dir); err != nil {
		return "", err
	}
	return dir, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			_, err = os.ReadFile(path)
		}
		return cmp.Or(err, context.Cause(b.ctx))
	})
}
