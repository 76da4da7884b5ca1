package workspace

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
)

// How many names may be compared to say what a broken link meant: for a write, and for a query.
const (
	quickHints    = 10_000
	thoroughHints = 5_000_000
	maxNamesakes  = 16
)

// maxProbedLinks is how many links to no listed file are looked for on the disk, before whole directories are read instead.
const maxProbedLinks = 200

var imageExtensions = []string{".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp", ".avif", ".bmp", ".heic", ".tif", ".tiff", ".ico"}

// follower follows links for one operation, and remembers what it has read. It is safe for concurrent use.
type follower struct {
	w          *Workspace
	anchors    sync.Map // by path
	hints      sync.Map // by markdown.Key
	entries    sync.Map // by directory
	hintBudget atomic.Int64
	misses     atomic.Int64
}

func (w *Workspace) newFollower(hintBudget int64) *follower {
	f := &follower{w: w}
	f.hintBudget.Store(hintBudget)
	return f
}

type linkEnd struct {
	path           string
	noFile, noPart bool
}

func (e linkEnd) isBroken() bool { return e.noFile || e.noPart }

func (f *follower) resolve(source string, l markdown.Link) string {
	f.w.indexMu.RLock()
	defer f.w.indexMu.RUnlock()
	found, _ := markdown.Resolve(l, source, f.w.namesakes)
	return found
}

// follow takes a link in the note source, which has that text.
func (f *follower) follow(source, text string, l markdown.Link) (end linkEnd) {
	if end.path = f.resolve(source, l); end.path == "" {
		return linkEnd{noFile: !f.leadsToUnlisted(source, l)}
	}
	if l.Fragment != "" && document.IsMarkdown(end.path) {
		end.noPart = !f.anchorsOf(end.path, source, text).Has(l.Fragment)
	}
	return end
}

func (f *follower) anchorsOf(name, source, text string) markdown.Anchors {
	if known, ok := f.anchors.Load(name); ok {
		return known.(markdown.Anchors)
	}
	if name != source {
		text = f.w.peekText(name)
	}
	anchors := markdown.AnchorsOf(text)
	f.anchors.Store(name, anchors)
	return anchors
}

func (f *follower) leadsToUnlisted(source string, l markdown.Link) bool {
	names := []string{markdown.Literal(l, source)}
	if l.Syntax == markdown.Wiki {
		names = []string{names[0], names[0] + ".md", path.Join(".", l.Target), path.Join(".", l.Target+".md")}
	}
	isMany := f.misses.Add(1) > maxProbedLinks
	return slices.ContainsFunc(slices.Compact(slices.Sorted(slices.Values(names))), func(name string) bool {
		if isMany && f.isSurelyAbsent(name) {
			return f.w.conceals(name)
		}
		return f.w.isUnlisted(name, l.Syntax != markdown.Wiki)
	})
}

// isSurelyAbsent goes by one reading of the nearest directory that is there.
func (f *follower) isSurelyAbsent(name string) bool {
	if name == "." || !fs.ValidPath(name) {
		return false
	}
	f.w.indexMu.RLock()
	for dir := path.Dir(name); dir != "." && !f.w.index.HasDir(dir); dir = path.Dir(dir) {
		name = dir
	}
	f.w.indexMu.RUnlock()
	known, ok := f.entries.Load(path.Dir(name))
	if !ok {
		known, _ = f.entries.LoadOrStore(path.Dir(name), f.w.entriesOf(path.Dir(name)))
	}
	entries := known.(map[string]bool)
	return entries != nil && !entries[markdown.Caseless(path.Base(name))]
}

// entriesOf returns the caseless names in dir, and those that its placeholders stand for, or nil.
func (w *Workspace) entriesOf(dir string) map[string]bool {
	names, err := w.namesIn(dir)
	if err != nil {
		return nil
	}
	entries := make(map[string]bool, len(names))
	for _, name := range names {
		if original, ok := pathrule.StandsFor(name); ok {
			entries[markdown.Caseless(original)] = true
		}
		entries[markdown.Caseless(name)] = true
	}
	return entries
}

func (w *Workspace) namesIn(dir string) ([]string, error) {
	f, err := w.fs.Open(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(-1)
}

// isUnlisted reports whether name may be something that is not among the index's
// files: an ignored one, a symlink, or anything that Tandem does not look at.
func (w *Workspace) isUnlisted(name string, orDir bool) bool {
	if strings.HasPrefix(name+"/", "../") || !w.reads(name) {
		return true
	}
	w.indexMu.RLock()
	first, _, _ := strings.Cut(name, "/")
	isDir, mayExist := w.index.HasDir(name), w.index.HasDir(first)
	w.indexMu.RUnlock()
	if isDir {
		return orDir
	}
	if _, err := w.fs.Lstat(first); !mayExist && err != nil { // the quick answer for a web site's addresses
		return w.isProtected(name) || w.awaitsDownload(name)
	}
	t, err := w.locate(name)
	return errors.Is(err, Forbidden) || err == nil && (t.info != nil && (orDir || !t.isDir()) || w.awaitsDownload(name))
}

// problems returns the warnings for a note's broken links.
func (f *follower) problems(source, text string) (warnings Warnings) {
	broken := slices.DeleteFunc(markdown.Scan(text), func(l markdown.Link) bool { return !f.follow(source, text, l).isBroken() })
	for _, l := range markdown.InProse(text, broken) {
		end := linkEnd{path: f.resolve(source, l)} // why it is broken follows from that
		end.noFile, end.noPart = end.path == "", end.path != ""
		warnings = append(warnings, f.warning(source, l, end))
	}
	return warnings
}

func (f *follower) warning(source string, l markdown.Link, end linkEnd) Warning {
	warning := Warning{
		Type: "broken_link", Severity: index.SeverityWarning, Path: source, Line: l.Line,
		Message: fmt.Sprintf("the link to %q leads to no file", l.Target), SuggestedFix: "Create that file, or correct or remove the link.",
	}
	if end.noPart && l.Fragment != "" {
		warning.Message = fmt.Sprintf("%s has no heading or block %q", end.path, l.Fragment)
		warning.SuggestedFix = "Add it there, or remove the part after the #."
		if headings := f.anchorsOf(end.path, "", "").Headings; len(headings) > 0 && l.Fragment[0] != '^' && f.hintBudget.Add(-int64(len(headings))) > 0 {
			warning.SuggestedFix = fmt.Sprintf("The nearest heading is %q.", spell.Nearest(l.Fragment, headings))
		}
		return warning
	}
	if slices.Contains(imageExtensions, strings.ToLower(path.Ext(l.Target))) || l.Embed && l.Syntax != markdown.Wiki && !document.IsMarkdown(l.Target) {
		warning.Type, warning.Message = "missing_image", fmt.Sprintf("the image %q is missing", l.Target)
		warning.SuggestedFix = "Add that file, or correct its path."
	}
	if meant := f.meant(l.Target); meant != "" && l.Syntax == markdown.Wiki {
		warning.SuggestedFix = fmt.Sprintf("If it means %s, write [[%s]].", meant, strings.TrimSuffix(meant, ".md"))
	} else if meant != "" {
		warning.SuggestedFix = fmt.Sprintf("If it means %s, the path from here is %s.", meant, markdown.RelativePath(source, meant))
	}
	return warning
}

// meant returns a file with the target's name, or nearly that name, and most of its directories, or "".
func (f *follower) meant(target string) string {
	f.w.indexMu.RLock()
	defer f.w.indexMu.RUnlock()
	x, key := f.w.index, markdown.Key(target)
	candidates := f.w.namesakes(key)
	if len(candidates) == 0 && !strings.HasSuffix(target, "/") {
		near, isKnown := f.hints.Load(key)
		if !isKnown && f.hintBudget.Add(-int64(x.Len())) > 0 {
			near, _ = spell.Typo(key, f.w.lastParts())
			f.hints.Store(key, near)
		}
		if near, _ := near.(string); near != "" {
			candidates = f.w.namesakes(near)
		}
	}
	if len(candidates) == 0 {
		return ""
	}
	meant, most, dirs := "", -1, strings.Split(markdown.Caseless(path.Dir(path.Clean(target))), "/")
	for _, name := range candidates[:min(len(candidates), maxNamesakes)] {
		shared := 0
		for dir := range strings.SplitSeq(markdown.Caseless(path.Dir(name)), "/") {
			if slices.Contains(dirs, dir) {
				shared++
			}
		}
		if shared > most {
			meant, most = name, shared
		}
	}
	return meant
}
