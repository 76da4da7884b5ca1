package workspace

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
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
		name: req.Path, targeted: true, force: req.Force,
		produce: func(a attempt, current *diskFile) ([]byte, error) {
			if !current.exists() {
				return nil, a.errMissing(current.Path)
			}
			text, form, err := textOf(current)
			if err != nil {
				return nil, err
			}
			old, replacement := inLineEndsOf(text, req.Old, req.New)
			switch first := strings.Index(text, old); {
			case first < 0:
				return nil, a.errNoMatch(actor, current, req.Old)
			case !req.All && strings.Contains(text[first+1:], old):
				return nil, errAmbiguous(current.Path, text, old)
			case len(text)+strings.Count(text, old)*(len(replacement)-len(old)) > MaxFileSize:
				return nil, errOutgrown(current.Path)
			}
			return encode(current.Path, form, strings.ReplaceAll(text, old, replacement))
		},
	})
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
func (a attempt) errNoMatch(actor Actor, current *diskFile, old string) error {
	if base := a.history.Base(actor.writer(), current.Path); base != current.Version && a.history.Holds(base) {
		content, _ := a.history.Content(base)
		if text, _, _ := document.Decode(content); strings.Contains(document.WithLF(text), document.WithLF(old)) {
			e := a.errStale(current, base)
			e.Message += ", and the text to replace is no longer in it"
			return e.fix("Repeat the edit with the text as it is now.")
		}
	}
	return errorf(Invalid, "the text to replace is not in %s", current.Path).at(current.Path).
		fix("Run `tandem read %s` and copy the passage exactly, spaces included.", quote(current.Path))
}

func errAmbiguous(name, text, old string) error {
	var lines []string
	for offset := 0; len(lines) < 5; offset++ {
		next := strings.Index(text[offset:], old)
		if next < 0 {
			break
		}
		offset += next
		lines = append(lines, fmt.Sprint(1+strings.Count(text[:offset], "\n")))
	}
	return errorf(Invalid, "the text to replace occurs %d times in %s, first at lines %s", max(strings.Count(text, old), len(lines)), name, strings.Join(lines, ", ")).at(name).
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
		name: req.Path, targeted: true, onlyAdds: true, force: req.Force,
		produce: func(_ attempt, current *diskFile) ([]byte, error) {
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
		},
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
		fix("Split it, or use ordinary tools on it. Over HTTP, GET /api/files/PATH streams a file of any size.")
}
