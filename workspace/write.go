package workspace

import (
	"context"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

// Outcome says what a change did.
type Outcome string

// The outcomes.
const (
	Created   Outcome = "created"
	Written   Outcome = "written"
	Unchanged Outcome = "unchanged"
	// Merged is a stale write that was combined with what had changed.
	Merged Outcome = "merged"
	// Proposed is a change that waits for a person's review. The file is as it was.
	Proposed Outcome = "proposed"
	Moved    Outcome = "moved"
	Removed  Outcome = "removed"
)

// WriteResult describes a file after Write, Edit, Append, Set or Patch.
type WriteResult struct {
	Path   string  `json:"path"`
	Status Outcome `json:"status"`
	// Version is what is on the disk.
	Version string `json:"version"`
	// Base is the version that the actor now knows in full, or "" if it knows none.
	// After a merge it is what the actor sent, so the next Write is merged too.
	Base string `json:"base"`
	// ID names the proposal, if Status is Proposed.
	ID       string   `json:"id,omitempty"`
	Warnings Warnings `json:"warnings"`

	// file is what was left, until it has been checked.
	file *diskFile
}

// WriteRequest replaces or creates a whole file.
type WriteRequest struct {
	Path    string
	Content []byte
	// Text says that Content is UTF-8 text rather than exact bytes, so that the
	// file keeps its encoding, byte-order mark and line ends.
	Text bool
	Guard
}

// Write replaces a file atomically and durably, keeping its mode, or creates it
// with its directories. If the file has changed since the actor saw it, the two
// changes are merged; if they cannot be, both are kept in an OpenConflict.
func (w *Workspace) Write(ctx context.Context, actor Actor, req WriteRequest) (*WriteResult, error) {
	var merging aside
	return w.rewrite(ctx, actor, rewrite{
		verb: "write", name: req.Path, force: req.Force, strict: req.Precondition.isSet(),
		produce: func(a attempt, current *diskFile) (d draft, err error) {
			if d.content = req.Content; req.Text {
				if d, err = inFormOf(current, req.Content); err != nil {
					return d, err
				}
			}
			base, stale, err := a.check(current, replacement{Guard: req.Guard, actor: actor, content: d.content})
			if stale {
				d.sent = describe(current.Path, d.content)
				d.content, err = a.mergeStale(actor, current, base, d.sent, &merging)
			}
			return d, err
		},
	})
}

// inFormOf spells UTF-8 text as the file that it replaces is spelled.
func inFormOf(current *diskFile, content []byte) (d draft, err error) {
	old, oldIsText := document.ReadText(current.content)
	sent, sentIsText := document.ReadText(content)
	if d.content = content; !oldIsText || !sentIsText || sent.Charset != document.UTF8 || len(current.content) == 0 {
		return d, nil
	}
	hasLines := strings.Contains(old.Plain, "\n")
	if sent.BOM && !old.BOM || hasLines && sent.LineEnd() != "\n" && sent.LineEnd() != old.LineEnd() {
		d.warnings = Warnings{formKeptWarning(current.Path)}
	}
	if !hasLines || sent.LineEnd() == old.LineEnd() && (sent.HasCR() || !old.HasCR()) {
		sent.Form = old.Form
		old = sent // its own line ends stand
	}
	d.content, err = respell(current.Path, old, sent.Plain)
	return d, err
}

// respell returns plain text in the form of a file's text.
func respell(name string, form document.Text, plain string) ([]byte, error) {
	content, err := form.With(plain)
	return content, errEncoding(name, err)
}

func encode(name string, form document.Form, text string) ([]byte, error) {
	content, err := form.Encode(text)
	return content, errEncoding(name, err)
}

func errEncoding(name string, cause error) error {
	if cause == nil {
		return nil
	}
	return errorf(Invalid, "%s is not saved as Unicode, and %v", name, cause).at(name).
		fix("Leave that character out, or convert the file to UTF-8: `tandem write --raw` stores exactly the bytes that you send.")
}
