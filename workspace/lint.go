package workspace

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
)

// CheckRequest names a file or a directory, or with no path the whole workspace.
type CheckRequest struct {
	Path string
	Page
}

// CheckResult is sorted by path and line.
type CheckResult struct {
	// Files is how many were checked, and Errors counts the warnings of that severity, on all pages.
	Files  int `json:"files"`
	Errors int `json:"errors"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Failed reports whether a warning has the severity error.
func (r *CheckResult) Failed() bool { return r.Errors > 0 }

// Check finds what is wrong with files. It changes none, and sees every write that finished before it began.
func (w *Workspace) Check(ctx context.Context, req CheckRequest) (*CheckResult, error) {
	t, err := w.locateListed(ctx, req.Path)
	if err != nil {
		return nil, err
	}
	files, dirs := w.listIndex(t, true)
	files = w.withPlaceholdersNamed(files)
	w.indexMu.RLock()
	linking := w.index.Linking()
	w.indexMu.RUnlock()
	follower := w.newFollower(thoroughHints)
	found, err := mapParallel(ctx, files, func(file index.File, buffer *bytes.Buffer) Warnings {
		_, hasLinks := slices.BinarySearch(linking, file.Path)
		return slices.Concat(file.Warnings, w.lint(follower, file, hasLinks, func() []byte {
			content, _ := w.peek(file.Path, buffer)
			return content
		}))
	})
	if err != nil {
		return nil, err
	}
	around := slices.Concat(w.listingWarnings(), w.entryWarnings(), w.numberedCopyWarnings(), w.mainWarnings(append(dirs, t.name)), w.collisions(append(dirs, t.name, path.Dir(t.name))...))
	around = slices.DeleteFunc(around, func(warning Warning) bool { return warning.Path != "" && !within(warning.Path, t.name) })
	return checkResult(len(files), slices.Concat(append(found, around, w.schemaWarnings(t.name))...), req.Page)
}

func checkResult(files int, all Warnings, page Page) (_ *CheckResult, err error) {
	result, byKey := &CheckResult{Files: files}, map[string]Warning{}
	for _, warning := range all {
		if warning.Line = max(warning.Line, 1); warning.Severity != index.SeverityInfo {
			byKey[fmt.Sprintf("%s\x00%09d\x00%s", warning.Path, warning.Line, warning.Message)] = warning
		}
	}
	for _, warning := range byKey {
		if warning.Severity == index.SeverityError {
			result.Errors++
		}
	}
	keys, _, cut, err := paginate(slices.Sorted(maps.Keys(byKey)), page, func(key string) string { return key })
	for _, key := range keys {
		result.Warnings = append(result.Warnings, byKey[key])
	}
	if result.Cut = cut; err != nil {
		return nil, err
	}
	return result, nil
}

// lint returns those warnings of one file that depend on more than its bytes, and so are not in the index.
func (w *Workspace) lint(f *follower, file index.File, hasLinks bool, read func() []byte) (warnings Warnings) {
	name := file.Path
	if hasLinks {
		text, _ := document.ReadText(read())
		warnings = f.problems(name, text.Plain)
	}
	w.indexMu.RLock()
	t, isBound := w.typeBinding(name)
	original, isCopy := conflicts.OriginalOf(name)
	_, hasOriginal := w.index.File(original)
	w.indexMu.RUnlock()
	if isBound && file.Version != "" && !slices.ContainsFunc(file.Warnings, func(w Warning) bool { return strings.HasPrefix(w.Type, "invalid_") || w.Type == string(NotDownloaded) }) {
		s := w.schemaOf(t)
		warnings = append(warnings, w.toldOfSchema(s, s.violations(t, name, read()))...)
	}
	if isCopy && (hasOriginal || !strings.Contains(name, " (conflict)")) {
		warnings = append(warnings, Warning{
			Type: "sync_copy", Severity: index.SeverityWarning, Path: name, Line: 1, Message: "a sync service left this as a conflict copy of " + original,
			SuggestedFix: "`tandem conflicts` shows the two sides, and `resolve --take merged` folds the copy in. To keep it, rename it.",
		})
	}
	if path.Base(name) == contextmd.FileName && file.Stat.Size > contextmd.MaxSize {
		content := read()
		warning := contextTooLarge(name, file.Stat.Size)
		warning.Line = 1 + bytes.Count(content[:min(len(content), contextmd.MaxSize)], newline)
		warnings = append(warnings, warning)
	}
	return warnings
}

// schemaWarnings are those of the schemas that cannot be used, and that lie in scope or apply there.
func (w *Workspace) schemaWarnings(scope string) (warnings Warnings) {
	for _, t := range w.policy.Load().settings.Types {
		holdsSchema := within(schemaPath(t), scope)
		if t.Schema == "" || !holdsSchema && !within(t.Dir, scope) && !within(scope, t.Dir) {
			continue
		}
		s := w.schemaOf(t)
		if s.broken == nil || !w.reads(s.broken.Path) {
			continue
		}
		if broken := w.toldOfSchema(s, Warnings{*s.broken})[0]; !slices.Contains(warnings, broken) {
			warnings = append(warnings, broken)
		}
	}
	return warnings
}

func (w *Workspace) mainWarnings(dirs []string) (warnings Warnings) {
	p := w.policy.Load()
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for _, dir := range dirs {
		t, isEntity := p.types.At(dir)
		if !isEntity || !w.index.HasDir(dir) || t.Main == "" && p.settings.Types[t.Name].Schema == "" {
			continue
		}
		main := cmp.Or(w.index.Main(t, dir), path.Join(dir, defaultMain))
		if _, exists := w.index.File(main); !exists && !w.awaitsDownload(main) && !w.hidden(main, false) && w.reads(main) {
			warnings = append(warnings, Warning{
				Type: "missing_main", Severity: index.SeverityWarning, Path: main, Message: fmt.Sprintf("the %s at %s lacks its main file", t.Name, dir),
				SuggestedFix: fmt.Sprintf("Create it with `tandem write %s`, or rename the file that should be it.", quote(main)),
			})
		}
	}
	return warnings
}

// collisions finds the names in each of dirs that macOS or Windows would take for one.
func (w *Workspace) collisions(dirs ...string) (warnings Warnings) {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for _, dir := range dirs {
		files, names := w.entriesIn(dir, false)
		alike := map[string][]string{}
		for _, file := range files {
			names = append(names, file.Path)
		}
		for _, name := range names {
			key := markdown.Caseless(path.Base(name))
			alike[key] = append(alike[key], name)
		}
		for _, group := range alike {
			for _, name := range group {
				warnings = append(warnings, collisionWarning(name, group)...)
			}
		}
	}
	return warnings
}

// collisionWarning takes paths of which some may collide with name.
func collisionWarning(name string, others []string) Warnings {
	others = slices.DeleteFunc(slices.Clone(others), func(other string) bool { return other == name || !markdown.SameName(other, name) })
	if len(others) == 0 {
		return nil
	}
	other, how := slices.Min(others), "Unicode form"
	if strings.EqualFold(other, name) {
		how = "case"
	}
	return Warnings{{
		Type: "name_collision", Severity: index.SeverityWarning, Path: name, Line: 1,
		Message:      fmt.Sprintf("the name differs from %s only by %s, so macOS and Windows can keep just one of the two", other, how),
		SuggestedFix: "Rename one of them with `tandem mv`.",
	}}
}
