// Package index holds what is known about a folder in memory: its directories,
// its files with their versions and frontmatter, and the entities among them.
// It is derived from the files, and never reads the disk itself.
//
// Paths are slash-separated and relative to the folder, which is ".".
package index

import (
	"iter"
	"path"
)

// Index is a tree of files. Readers may share it; a writer needs it alone.
type Index struct {
	dirs  map[string]*directory
	count int
}

type directory struct {
	files map[string]*File // by full path, which shares its bytes with File.Path
	dirs  map[string]struct{}
}

// New returns an index of an empty folder.
func New() *Index {
	return &Index{dirs: map[string]*directory{".": {}}}
}

// Len returns the number of files.
func (x *Index) Len() int { return x.count }

// File looks up one file.
func (x *Index) File(name string) (File, bool) {
	if dir := x.dirs[path.Dir(name)]; dir != nil && dir.files[name] != nil {
		return *dir.files[name], true
	}
	return File{}, false
}

// HasDir reports whether name is a directory.
func (x *Index) HasDir(name string) bool { return x.dirs[name] != nil }

// Put adds or replaces a file, and adds its parents.
func (x *Index) Put(file File) {
	dir := x.ensureDir(path.Dir(file.Path))
	if dir.files == nil {
		dir.files = map[string]*File{}
	}
	if dir.files[file.Path] == nil {
		x.count++
	}
	dir.files[file.Path] = &file
}

// PutDir adds a directory and its parents.
func (x *Index) PutDir(name string) { x.ensureDir(name) }

func (x *Index) ensureDir(name string) *directory {
	if dir := x.dirs[name]; dir != nil {
		return dir
	}
	parent := x.ensureDir(path.Dir(name))
	if parent.dirs == nil {
		parent.dirs = map[string]struct{}{}
	}
	parent.dirs[name], x.dirs[name] = struct{}{}, &directory{}
	return x.dirs[name]
}

// Remove drops a file, if it is there.
func (x *Index) Remove(name string) {
	if dir := x.dirs[path.Dir(name)]; dir != nil && dir.files[name] != nil {
		delete(dir.files, name)
		x.count--
	}
}

// RemoveDir drops a directory and everything below it. The root itself stays.
func (x *Index) RemoveDir(name string) {
	dir := x.dirs[name]
	if dir == nil {
		return
	}
	for child := range dir.dirs {
		x.RemoveDir(child)
	}
	x.count -= len(dir.files)
	dir.files = nil
	if name != "." {
		delete(x.dirs, name)
		delete(x.dirs[path.Dir(name)].dirs, name)
	}
}

// Files yields the files in dir, or with recursive all those below it, in no order.
func (x *Index) Files(dir string, recursive bool) iter.Seq[File] {
	return func(yield func(File) bool) {
		x.walk(dir, recursive, func(d *directory) bool {
			for _, file := range d.files {
				if !yield(*file) {
					return false
				}
			}
			return true
		})
	}
}

// Dirs is Files for directories.
func (x *Index) Dirs(dir string, recursive bool) iter.Seq[string] {
	return func(yield func(string) bool) {
		x.walk(dir, recursive, func(d *directory) bool {
			for child := range d.dirs {
				if !yield(child) {
					return false
				}
			}
			return true
		})
	}
}

func (x *Index) walk(name string, recursive bool, visit func(*directory) bool) bool {
	dir := x.dirs[name]
	if dir == nil {
		return true
	}
	if !visit(dir) {
		return false
	}
	if !recursive {
		return true
	}
	for child := range dir.dirs {
		if !x.walk(child, true, visit) {
			return false
		}
	}
	return true
}
