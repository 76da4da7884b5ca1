package workspace

import (
	"slices"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/pathrule"
)

// iCloud swaps a file for a placeholder to save space. The placeholder is in the
// index, so that the watcher follows it, but has no version and raises no event.

func isPlaceholder(name string) bool {
	_, ok := pathrule.StandsFor(name)
	return ok
}

// awaitsDownload is for a name at which there is no file.
func (w *Workspace) awaitsDownload(name string) bool {
	info, err := w.fs.Lstat(pathrule.Placeholder(name))
	return err == nil && info.Mode().IsRegular()
}

func errNotDownloaded(name string) *Error {
	return errorf(NotDownloaded, "%s is not downloaded: iCloud has left only a placeholder", name).at(name).
		fix("Download it in the Finder, or with `brctl download %s`, and try again.", quote(name))
}

// vanished notes that name is not on the disk. That is no deletion while a placeholder stands for it.
func (o *observation) vanished(name string) {
	if o.w.awaitsDownload(name) {
		o.drop = append(o.drop, name)
		return
	}
	o.removed(name)
	original, ok := pathrule.StandsFor(name)
	if _, known := o.w.index.File(original); ok && !known && !o.w.hidden(original, false) && o.isGone(original) {
		o.removed(original)
	}
}

// withPlaceholdersNamed lists each placeholder as its file, at the last version that was here.
func (w *Workspace) withPlaceholdersNamed(files []index.File) []index.File {
	for i, file := range files {
		name, ok := pathrule.StandsFor(file.Path)
		if !ok {
			continue
		}
		if _, err := w.fs.Lstat(name); err == nil || w.hidden(name, false) {
			continue
		}
		if files[i] = (index.File{Path: name, Stat: index.Stat{ModTime: file.Stat.ModTime}}); w.history.Head(name) != nil {
			files[i] = asRecorded(w.history.Head(name))
		}
		warning := errNotDownloaded(name).asWarning(string(NotDownloaded))
		warning.Severity = index.SeverityWarning
		files[i].Warnings = []Warning{warning}
	}
	return slices.DeleteFunc(files, func(file index.File) bool { return isPlaceholder(file.Path) })
}
