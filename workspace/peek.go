package workspace

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
)

// The index holds no text, so a query reads the few files that it points to. That
// is no Read: it sets no base, and records nothing.

var errOversized = errors.New("the file is too large to hold in memory")

// peek reads an indexed file into buffer. One that has gone, or has become a secret, reads as empty.
func (w *Workspace) peek(name string, buffer *bytes.Buffer) ([]byte, error) {
	f, err := w.fs.OpenListed(name)
	if rootfs.IsMissing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil || !info.Mode().IsRegular() || isPlaceholder(name):
		return nil, err
	case info.Size() > MaxFileSize && w.veils(name):
		return nil, nil
	case info.Size() > MaxFileSize:
		return nil, errOversized
	}
	buffer.Reset()
	buffer.Grow(int(info.Size()))
	content := buffer.AvailableBuffer()[:info.Size()]
	n, err := f.ReadAt(content, 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if err != nil || document.IsPrivateKey(name, content[:n]) {
		return nil, err
	}
	return w.veil(name, content[:n]), nil
}

// peekText gives "" for a file that cannot be read, which has a warning in the index.
func (w *Workspace) peekText(name string) string {
	content, _ := w.peek(name, new(bytes.Buffer))
	text, _ := document.ReadText(content)
	return text.Plain
}

// mapParallel runs work on every item, on all cores, and gives each goroutine a buffer to reuse.
func mapParallel[T, R any](ctx context.Context, items []T, work func(T, *bytes.Buffer) R) ([]R, error) {
	results := make([]R, len(items))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(items)) {
		workers.Go(func() {
			var buffer bytes.Buffer
			for i := int(next.Add(1)) - 1; i < len(items) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				results[i] = work(items[i], &buffer)
			}
		})
	}
	if workers.Wait(); ctx.Err() != nil {
		return nil, errStopped(ctx.Err())
	}
	return results, nil
}

// locateListed passes the barrier, and finds the file or the directory that a query is about.
func (w *Workspace) locateListed(ctx context.Context, name string) (target, error) {
	if err := w.Sync(ctx); err != nil {
		return target{}, err
	}
	t, err := w.locate(cmp.Or(name, "."))
	switch {
	case err != nil:
	case t.info == nil && w.awaitsDownload(t.name):
		err = errNotDownloaded(t.name)
	case t.info == nil:
		err = errNotFound(t.name)
	case t.ignored:
		err = errorf(NotFound, "%s is ignored, so it is not indexed", t.name).at(t.name).
			fix("Use ordinary tools on it, or change .gitignore or `ignore` in tandem.yaml.")
	case t.info.Mode().IsRegular() && w.holdsPrivateKey(t.name):
		err = errProtected(t.name)
	}
	return t, err
}

// Scope is the part of the folder that a search covers.
type Scope struct {
	// Path is a directory or a file, or empty for the whole workspace.
	Path string
	// Globs are as ripgrep's: one without a slash matches a name at any depth, one
	// that starts with ! leaves files out, and the last that matches decides.
	Globs []string
}

func checkGlobCost(glob string) error {
	if pathrule.TooManyAlternatives(glob) {
		return errorf(TooLarge, "the braces in %.60q stand for more than %d patterns", glob, pathrule.MaxAlternatives).fix("Use * or [a-z] in place of some of them.")
	}
	return nil
}

func (w *Workspace) enter(ctx context.Context, s Scope) (covers func(string) bool, err error) {
	globs, selects := make([]string, len(s.Globs)), false
	for i, given := range s.Globs {
		glob, excludes := strings.CutPrefix(given, "!")
		if err := checkGlobCost(glob); err != nil {
			return nil, err
		} else if !doublestar.ValidatePattern(glob) || glob == "" {
			return nil, errorf(Invalid, "%q is not a valid glob", given).fix("Check its brackets and braces, as in *.md or 'notes/**/*.{md,txt}'.")
		}
		if glob = strings.TrimSuffix(glob, "/"); !strings.Contains(glob, "/") {
			glob = "**/" + glob
		}
		if globs[i], selects = strings.TrimPrefix(glob, "/"), selects || !excludes; excludes || strings.HasSuffix(given, "/") {
			globs[i] += "/**" // which also matches no more than the glob itself
		}
	}
	t, err := w.locateListed(ctx, s.Path)
	return func(name string) bool {
		if !within(name, t.name) || !w.reads(name) {
			return false
		}
		for i := len(globs) - 1; i >= 0; i-- {
			if doublestar.MatchUnvalidated(globs[i], name) {
				return s.Globs[i][0] != '!'
			}
		}
		return !selects
	}, err
}

func unreadableWarning(name string, cause error) Warning {
	return Warning{
		Type: "unreadable", Severity: index.SeverityWarning, Path: name,
		Message: "the file cannot be read: " + reason(cause), SuggestedFix: "Check its permissions.",
	}
}
