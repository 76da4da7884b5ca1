package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/watcher"
)

// ListRequest names a directory, or one file.
type ListRequest struct {
	// Path is the whole workspace if empty.
	Path      string
	Recursive bool
	// Page counts files. Each directory comes on the page that its path falls in.
	Page
	// Selection with Where or CountBy leaves directories out, and with Sort gives them on the first page.
	Selection
}

// Listing is sorted by path, unless the request says otherwise. It never has ignored or protected paths, nor symlinks.
type Listing struct {
	Files []FileInfo `json:"files"`
	Dirs  []string   `json:"dirs"`
	Selected
	Cut
	Warnings Warnings `json:"warnings"`
}

// FileInfo describes a listed file.
type FileInfo struct {
	Path string `json:"path"`
	// Version is empty if the file has never been readable.
	Version  string    `json:"version"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified"`
	// Entity is "TYPE/ID", or empty outside any entity.
	Entity string `json:"entity"`
	// Frontmatter is a JSON object, empty if the file has none.
	Frontmatter json.RawMessage `json:"frontmatter"`
}

// List sees every write that finished before it began. Only a recursive list,
// or one with a Selection, waits for the index to be complete.
func (w *Workspace) List(ctx context.Context, req ListRequest) (*Listing, error) {
	selector, err := newSelector(req.Selection, req.Page)
	if err != nil {
		return nil, err
	}
	// Provenance comes from the journal, which must then have the latest plain writes.
	fromIndex := req.Recursive || w.isLive() || req.Selection != Selection{}
	begin := w.syncIfLive
	if fromIndex {
		begin = w.Sync
	}
	if err := begin(ctx); err != nil {
		return nil, err
	}
	t, err := w.locate(cmp.Or(req.Path, "."))
	switch {
	case err != nil:
		return nil, err
	case t.info == nil && w.awaitsDownload(t.name):
		return w.listing(ctx, []index.File{{Path: pathrule.Placeholder(t.name)}}, nil, nil, selector)
	case t.info == nil:
		return nil, errNotFound(t.name)
	case t.ignored:
		return nil, errorf(NotFound, "%s is ignored, so it is not listed", t.name).at(t.name).
			fix("Use an ordinary ls, or change .gitignore or `ignore` in tandem.yaml.")
	}
	if err := w.watcher.Status().Unreadable[t.name]; err != nil && fromIndex {
		return nil, diskError("list", t.name, err)
	}
	var files []index.File
	var dirs []string
	var busy Warnings
	if fromIndex {
		files, dirs = w.listIndex(t, req.Recursive)
	} else if files, dirs, busy, err = w.listDisk(t); err != nil {
		return nil, err
	}
	listing, err := w.listing(ctx, files, dirs, busy, selector)
	if err == nil && listing.Total == 0 && len(dirs) > 0 && !req.Recursive && req.Where+req.CountBy != "" {
		listing.Warnings = append(listing.Warnings, Warning{
			Type: "not_recursive", Severity: index.SeverityWarning, Message: "only the files directly in the directory were looked at",
			SuggestedFix: "Add --recursive for those below it.",
		})
	}
	return listing, err
}

func (w *Workspace) listIndex(t target, recursive bool) (files []index.File, dirs []string) {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	if file, ok := w.index.File(t.name); ok && !t.isDir() {
		return []index.File{file}, nil
	}
	return w.entriesIn(t.name, recursive)
}

// listDisk answers for one directory when the index cannot.
func (w *Workspace) listDisk(t target) (files []index.File, dirs []string, busy Warnings, err error) {
	dir, entries := path.Dir(t.name), []fs.FileInfo{t.info}
	if t.isDir() {
		dir = t.name
		if entries, err = w.fs.ReadDir(dir); err != nil {
			return nil, nil, nil, diskError("list", dir, err)
		}
	}
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		switch {
		case w.hidden(name, entry.IsDir()):
			w.noteOddity(name, entry.IsDir())
		case !w.shows(name, entry.IsDir()):
		case entry.IsDir():
			dirs = append(dirs, name)
		case entry.Mode().IsRegular():
			file, listed, settled := w.describeListed(name, entry)
			if listed {
				files = append(files, file)
			}
			if !settled {
				busy = append(busy, beingWrittenWarning(name))
			}
		}
	}
	return files, dirs, busy, nil
}

// describeListed gives a writer as long as the watcher would, then falls back on the state before.
func (w *Workspace) describeListed(name string, info fs.FileInfo) (_ index.File, listed, settled bool) {
	for {
		stat := watcher.StatOf(info)
		if w.needsMeasuring(name, stat) { // the first scan is at it
			return w.beingMeasured(name, stat), true, true
		}
		file, err := w.loadSettled(name, info)
		switch {
		case err == nil:
			return file.File, !file.secret, true
		case !isBusy(err):
			return w.unreadable(name, stat, err), true, true
		case ageOf(stat) > watcher.BlindQuiet+newbornAge:
			before, known := w.indexed(name)
			return before, known, false
		}
		time.Sleep(retryPause) // info is not refreshed, so its age bounds the loop
	}
}

func (w *Workspace) listing(ctx context.Context, files []index.File, dirs []string, busy Warnings, s *selector) (*Listing, error) {
	all := w.fieldSets(w.withPlaceholdersNamed(files))
	slices.SortFunc(all, func(a, b *fieldSet) int { return strings.Compare(a.file.Path, b.file.Path) })
	if err := w.checkFields(ctx, s.Fields, all); err != nil {
		return nil, err
	}
	page, after, cut, selected, err := s.run(ctx, all)
	if err != nil {
		return nil, err
	}
	listing := &Listing{
		Files: make([]FileInfo, 0, len(page)), Dirs: []string{}, Selected: selected, Cut: cut, Warnings: slices.Concat(s.warnings, w.listingWarnings(), busy),
	}
	types := w.policy.Load().types
	for _, item := range page {
		file := item.file
		listing.Files = append(listing.Files, FileInfo{
			Path: file.Path, Version: file.Version, Size: file.Stat.Size, Modified: jsonTime(file.Stat.ModTime),
			Entity: types.Of(file.Path), Frontmatter: orEmptyObject(file.Frontmatter),
		})
		listing.Warnings = append(listing.Warnings, file.Warnings...)
	}
	if s.filter != nil || s.CountBy != "" || len(s.sort) > 0 && s.Cursor != "" {
		return listing, nil
	}
	slices.Sort(dirs)
	for _, dir := range dirs {
		if dir > after && (!cut.Truncated || len(s.sort) > 0 || dir <= page[len(page)-1].file.Path) {
			listing.Dirs = append(listing.Dirs, dir)
		}
	}
	return listing, nil
}

func jsonTime(unixNano int64) time.Time {
	return time.Unix(0, unixNano).UTC().Truncate(time.Millisecond)
}
