package workspace

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
)

// WalkRequest names a directory. Its globs are relative to that.
type WalkRequest struct {
	// Path is the whole workspace if empty.
	Path string
	// Depth is how many levels to list, or 0 for all.
	Depth int
	// Match, if set, keeps only the entries that match it.
	Match string
	// Exclude leaves out the entries that match one, with all that is below them.
	Exclude []string
	// Ignored includes ignored paths. Nothing includes protected ones.
	Ignored bool
	Page
}

// Entry is a name in a directory.
type Entry struct {
	Path string    `json:"path"`
	Kind EntryKind `json:"kind"`
	// Size is of what a symlink leads to.
	Size int64 `json:"size"`
}

// EntryList is sorted by name, with each directory followed by what is in it.
type EntryList struct {
	// Path is the directory, with symlinks resolved.
	Path    string  `json:"path"`
	Entries []Entry `json:"entries"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Walk lists names straight from the disk. Unlike List it never waits for the
// index, and a page costs the same however large the workspace is.
func (w *Workspace) Walk(ctx context.Context, req WalkRequest) (*EntryList, error) {
	after, err := req.after()
	if err != nil {
		return nil, err
	}
	if req.Depth < 0 {
		return nil, errorf(Invalid, "the depth %d is negative", req.Depth).fix("Use 0 for all levels.")
	}
	for _, glob := range append([]string{req.Match}, req.Exclude...) {
		if err := checkGlobCost(glob); err != nil {
			return nil, err
		} else if !doublestar.ValidatePattern(glob) {
			return nil, errorf(Invalid, "%q is not a valid glob", glob).fix("Check its brackets and braces. * stays within a directory, and ** crosses them.")
		}
	}
	if err := w.checkFolder(); err != nil {
		return nil, err
	}
	t, err := w.locate(cmp.Or(req.Path, "."))
	switch {
	case err != nil:
		return nil, err
	case t.info == nil:
		return nil, errNotFound(t.name)
	case !t.isDir():
		return nil, errorf(Invalid, "%s is not a directory", t.name).at(t.name).fix("Name a directory. `tandem stat %s` describes a file.", quote(t.name))
	}
	list := &EntryList{Path: t.name, Entries: []Entry{}, Warnings: w.settingsWarnings()}
	k := walk{Workspace: w, req: req, after: after, list: list}
	if err := k.visit(ctx, t.name, 1); err != nil {
		return nil, err
	}
	list.Entries, list.Cut = limited(list.Entries, req.Page, func(e Entry) string { return e.Path })
	return list, nil
}

type walk struct {
	*Workspace
	req   WalkRequest
	after string
	list  *EntryList
}

// inWalkOrder makes paths compare as a walk meets them: a/b comes before a.md.
func inWalkOrder(name string) string { return strings.ReplaceAll(name, "/", "\x00") }

func (k walk) visit(ctx context.Context, dir string, depth int) error {
	if ctx.Err() != nil {
		return errStopped(ctx.Err())
	}
	names, err := k.namesIn(dir)
	if err != nil && depth == 1 {
		return diskError("list", dir, err)
	} else if err != nil && !rootfs.IsMissing(err) {
		warning := diskError("list", dir, err).asWarning("unreadable")
		warning.Severity = index.SeverityWarning
		k.list.Warnings = append(k.list.Warnings, warning)
	}
	after := inWalkOrder(k.after)
	for _, base := range names {
		name := path.Join(dir, base)
		isNew := inWalkOrder(name) > after
		if k.req.isFull(len(k.list.Entries)) {
			break
		} else if !isNew && !within(k.after, name) {
			continue
		}
		relative := strings.TrimPrefix(name, k.list.Path+"/")
		matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, relative) }
		entry, shown := k.entryAt(name)
		if !shown || slices.ContainsFunc(k.req.Exclude, matches) {
			continue
		}
		if isNew && (k.req.Match == "" || matches(k.req.Match)) && !k.isKey(entry) {
			k.list.Entries = append(k.list.Entries, entry)
		}
		if entry.Kind == KindDirectory && depth != k.req.Depth {
			if err := k.visit(ctx, name, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k walk) namesIn(dir string) ([]string, error) {
	opened, err := k.fs.Open(dir)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	names, err := opened.Readdirnames(-1)
	slices.Sort(names)
	return slices.DeleteFunc(names, func(base string) bool { return !utf8.ValidString(base) || rootfs.IsTemp(base, "") }), err
}

// entryAt leaves out a symlink that no operation would follow.
func (k walk) entryAt(name string) (_ Entry, shown bool) {
	info, err := k.fs.Lstat(name)
	if err != nil || !k.shows(name, info.IsDir()) {
		return Entry{}, false
	}
	entry := Entry{Path: name, Kind: kindOf(info), Size: info.Size()}
	if entry.Kind == KindSymlink {
		t, err := k.locate(name)
		if entry.Size = 0; err != nil {
			return Entry{}, false
		} else if t.info != nil {
			entry.Size = t.info.Size()
		}
	}
	class := k.policy.Load().rules.Classify(name, info.IsDir())
	return entry, class == pathrule.Visible || class == pathrule.Ignored && k.req.Ignored
}

// isKey finds the files that are protected by their content. The index has none of those.
func (k walk) isKey(entry Entry) bool {
	if entry.Kind != KindFile {
		return false
	}
	_, known := k.indexed(entry.Path)
	return !known && k.holdsPrivateKey(entry.Path)
}
