// Package index holds what is known about a folder in memory: its directories,
// its files with their versions, frontmatter and words, and the entities among them.
// It is derived from the files, and never reads the disk itself.
//
// Paths are slash-separated and relative to the folder, which is ".".
//
// [Describe] parses a file, and [Index.Put] adds it. [Index.Rank] and [Index.Candidates] search.
package index

import (
	"iter"
	"strings"

	"github.com/tandem/tandem/internal/fulltext"
)

// Index is a tree of files. Readers may share it; a writer needs it alone.
type Index struct {
	dirs  map[string]*directory
	count int
	text  fulltext.Index
	// unread counts the files that text knows nothing of.
	unread int
	names  names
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
	if file := x.entry(name); file != nil {
		return *file, true
	}
	return File{}, false
}

func (x *Index) entry(name string) *File {
	if dir := x.dirs[parentOf(name)]; dir != nil {
		return dir.files[name]
	}
	return nil
}

// parentOf is path.Dir for a path that is clean already.
func parentOf(name string) string {
	if slash := strings.LastIndexByte(name, '/'); slash > 0 {
		return name[:slash]
	}
	return "."
}

// HasDir reports whether name is a directory.
func (x *Index) HasDir(name string) bool { return x.dirs[name] != nil }

// Put adds or replaces a file, and adds its parents.
func (x *Index) Put(file File) {
	if old := x.entry(file.Path); old != nil && old.doc != nil && file.source != nil && file.Version != "" && old.Version == file.Version {
		file.doc, file.source = old.doc, nil
	}
	x.Remove(file.Path)
	if file.Prepare(); file.source != nil {
		file.doc, file.source = x.text.Add(file.Path, file.source.bag), nil
	} else if file.doc != nil && !x.text.Restore(file.doc, file.Path) {
		file.doc, file.Stat.Unsure = nil, true
	}
	x.link(&file)
}

func (x *Index) link(file *File) {
	dir := x.ensureDir(parentOf(file.Path))
	if dir.files == nil {
		dir.files = map[string]*File{}
	}
	if x.count++; file.doc == nil {
		x.unread++
	}
	dir.files[file.Path] = file
	x.names.add(file.Path)
}

// PutDir adds a directory and its parents.
func (x *Index) PutDir(name string) { x.ensureDir(name) }

func (x *Index) ensureDir(name string) *directory {
	if dir := x.dirs[name]; dir != nil {
		return dir
	}
	parent := x.ensureDir(parentOf(name))
	if parent.dirs == nil {
		parent.dirs = map[string]struct{}{}
	}
	parent.dirs[name], x.dirs[name] = struct{}{}, &directory{}
	return x.dirs[name]
}

// Remove drops a file, if it is there.
func (x *Index) Remove(name string) {
	file := x.entry(name)
	if file == nil {
		return
	}
	if x.count--; file.doc == nil {
		x.unread--
	} else {
		x.text.Remove(file.doc)
	}
	delete(x.dirs[parentOf(name)].files, name)
	x.names.remove(name)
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
	for file := range dir.files {
		x.Remove(file)
	}
	if name != "." {
		delete(x.dirs, name)
		delete(x.dirs[parentOf(name)].dirs, name)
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
