package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// EditRequest replaces a passage of a text file.
type EditRequest struct {
	Path     string
	Old, New string
	// All replaces every occurrence. Otherwise there must be exactly one.
	All bool
	// Force allows the edit in a file that is read-only, or that history does not hold.
	Force bool
}

// Edit applies to the file as it is now, so it needs no earlier Read. The file
// keeps its encoding and line ends.
func (w *Workspace) Edit(ctx context.Context, actor Actor, req EditRequest) (*WriteResult, error) {
	if req.Old == "" {
		return nil, errorf(Invalid, "the text to replace is empty").fix("Give the passage to replace, or use `tandem append`.")
	}
	if !utf8.ValidString(req.Old) || !utf8.ValidString(req.New) {
		return nil, errNotUTF8()
	}
	return w.rewrite(ctx, actor, rewrite{
		verb: "edit", name: req.Path, targeted: true, force: req.Force,
		produce: plainly(func(a attempt, current *diskFile) ([]byte, error) {
			if !current.exists() {
				return nil, a.errMissing(current.Path)
			}
			text, form, err := textOf(current)
			if err != nil {
				return nil, err
			}
			old, replacement := inLineEndsOf(text, req.Old, req.New)
			found := occurrences(text, old, a.stampLines(current.Path, text))
			switch {
			case len(found) == 0:
				return nil, a.errNoMatch(actor, current, req.Old)
			case len(found) > 1 && !req.All:
				return nil, errAmbiguous(current.Path, text, found)
			case len(text)+len(found)*(len(replacement)-len(old)) > MaxFileSize:
				return nil, errOutgrown(current.Path)
			}
			var edited strings.Builder
			done := 0
			for _, at := range found {
				if at >= done {
					edited.WriteString(text[done:at] + replacement)
					done = at + len(old)
				}
			}
			return encode(current.Path, form, edited.String()+text[done:])
		}),
	})
}

// span is text[start:end].
type span struct{ start, end int }

func (s span) isWithin(spans []span) bool {
	return slices.ContainsFunc(spans, func(outer span) bool { return outer.start <= s.start && s.end <= outer.end })
}

// stampLines finds a note's provenance, which an edit of "user" or "2026" does not mean.
func (w *Workspace) stampLines(name, text string) (lines []span) {
	if !w.ruleOf(name).stamps {
		return nil
	}
	at := 0
	for plain := range strings.Lines(document.Split(document.WithLF(text)).Front()) {
		end := at + len(plain)
		if strings.HasPrefix(text[end-1:], "\r\n") {
			end++
		}
		if key, _, _ := strings.Cut(plain, ":"); slices.Contains(stamp.Keys[:], strings.Trim(key, `"' `)) {
			lines = append(lines, span{at, end})
		}
		at = end
	}
	return lines
}

// occurrences returns where old starts in text, overlaps included, but not where it lies within a skipped span.
func occurrences(text, old string, skipped []span) (found []int) {
	for at := 0; ; at++ {
		next := strings.Index(text[at:], old)
		if at += next; next < 0 {
			return found
		}
		if !(span{at, at + len(old)}).isWithin(skipped) {
			found = append(found, at)
		}
	}
}

// inLineEndsOf spells both passages with the file's line ends, since callers
// type plain newlines. In a file that mixes them, the passage's own decide.
func inLineEndsOf(text, old, replacement string) (string, string) {
	for _, end := range []string{document.LineEnd(text), "\n", "\r\n"} {
		if end == "\n" && strings.Contains(text, old) {
			break
		}
		if spelled := document.WithLineEnd(old, end); strings.Contains(text, spelled) {
			return spelled, document.WithLineEnd(replacement, end)
		}
	}
	return old, replacement
}

// errNoMatch shows whose change it was, if the passage was there when the actor last looked.
func (a attempt) errNoMatch(actor Actor, current *diskFile, old string) *Error {
	if text, _ := document.ReadText(current.content); strings.Contains(text.Plain, old) && a.ruleOf(current.Path).stamps {
		return errorf(Forbidden, "the text to replace is only in the provenance of %s, which only Tandem writes", current.Path).at(current.Path).
			fix("Check the passage against the rest of the note.")
	}
	if base := a.history.Base(actor.writer(), current.Path); base != current.Version && a.history.Holds(base) {
		content, _ := a.history.Content(base)
		if text, _, _ := document.Decode(a.veil(current.Path, content)); strings.Contains(document.WithLF(text), document.WithLF(old)) {
			e := a.errStale(current, base)
			e.Message += ", and the text to replace is no longer in it"
			return e.fix("Repeat the edit with the text as it is now.")
		}
	}
	return errorf(Invalid, "the text to replace is not in %s", current.Path).at(current.Path).
		fix("Run `tandem read %s` and copy the passage exactly, spaces included.", quote(current.Path))
}

func errAmbiguous(name, text string, found []int) error {
	var lines []string
	for _, at := range found[:min(len(found), 5)] {
		lines = append(lines, fmt.Sprint(1+strings.Count(text[:at], "\n")))
	}
	return errorf(Invalid, "the text to replace occurs %d times in %s, first at lines %s", len(found), name, strings.Join(lines, ", ")).at(name).
		fix("Include more of the surrounding text, or add --all to replace every one.")
}

// AppendRequest adds text to the end of a file.
type AppendRequest struct {
	Path string
	Text string
	// Force allows it in a file that is read-only.
	Force bool
}

// Append needs no earlier Read, and creates the file if need be. The file keeps
// its encoding and line ends. Text that ends in a newline starts on a line of its own.
func (w *Workspace) Append(ctx context.Context, actor Actor, req AppendRequest) (*WriteResult, error) {
	if !utf8.ValidString(req.Text) {
		return nil, errNotUTF8()
	}
	return w.rewrite(ctx, actor, rewrite{
		verb: "append", name: req.Path, targeted: true, onlyAdds: true, force: req.Force,
		produce: plainly(func(_ attempt, current *diskFile) ([]byte, error) {
			text, form, err := textOf(current)
			if err != nil {
				return nil, err
			}
			added := req.Text
			if text != "" {
				added = strings.TrimPrefix(added, "\ufeff")
			}
			end := document.LineEnd(text)
			unfinished := text != "" && !strings.HasSuffix(text, "\n") && !strings.HasSuffix(text, end)
			if unfinished && strings.HasSuffix(added, "\n") && strings.IndexAny(added, "\r\n") > 0 {
				added = "\n" + added
			}
			if end != "\n" {
				added = document.WithLineEnd(added, end)
			}
			return encode(current.Path, form, text+added)
		}),
	})
}

func textOf(file *diskFile) (string, document.Form, error) {
	text, form, ok := document.Decode(file.content)
	switch {
	case file.oversized:
		return "", form, errOutgrown(file.Path)
	case !ok:
		return "", form, errorf(Invalid, "%s is binary, so it has no lines or passages", file.Path).at(file.Path).
			fix("Read and write it whole.")
	}
	return text, form, nil
}

func errNotUTF8() *Error {
	return errorf(Invalid, "the text is not UTF-8").fix("Send UTF-8, which is converted to the file's encoding. For other bytes use `tandem write`.")
}

func errOutgrown(name string) *Error {
	return errorf(TooLarge, "%s is or would be larger than %d MiB", name, MaxFileSize>>20).at(name).
		fix("Split it, or use ordinary tools on it. `tandem read PATH > COPY` and GET /api/files/PATH stream a file of any size.")
}
