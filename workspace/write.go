package workspace

import (
	"context"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/watcher"
)

// Outcome says what a change did.
type Outcome string

// The outcomes.
const (
	Created   Outcome = "created"
	Written   Outcome = "written"
	Unchanged Outcome = "unchanged"
	Moved     Outcome = "moved"
	Removed   Outcome = "removed"
)

// WriteResult describes a file after Write, Edit or Append.
type WriteResult struct {
	Path   string  `json:"path"`
	Status Outcome `json:"status"`
	// Version is what is on the disk.
	Version string `json:"version"`
	// Base is the version that the actor now knows in full, or "" if it knows none.
	// While it equals Version, the actor can Write again without reading.
	Base     string   `json:"base"`
	Warnings Warnings `json:"warnings"`
}

// WriteRequest replaces or creates a whole file.
type WriteRequest struct {
	Path    string
	Content []byte
	// Text says that Content is UTF-8 text rather than exact bytes, so that a file
	// in another encoding, such as UTF-16, stays in it.
	Text bool
	Guard
}

// Write replaces a file atomically and durably, keeping its mode, or creates it
// with its directories. It is held back unless the actor has seen what it replaces.
func (w *Workspace) Write(ctx context.Context, actor Actor, req WriteRequest) (*WriteResult, error) {
	return w.rewrite(ctx, actor, rewrite{
		name: req.Path, force: req.Force,
		produce: func(a attempt, current *diskFile) (content []byte, err error) {
			content = req.Content
			if _, form, ok := document.Decode(current.content); req.Text && ok && form.Charset != document.UTF8 {
				if content, err = encode(current.Path, form, strings.TrimPrefix(string(content), "\ufeff")); err != nil {
					return nil, err
				}
			}
			return content, a.check(current, proposal{Guard: req.Guard, actor: actor, content: content})
		},
	})
}

// rewrite is any change that leaves new bytes in one file.
type rewrite struct {
	name string
	// produce makes the new bytes from the current file, or says why not. It runs
	// under mu, and again if another program writes first.
	produce func(a attempt, current *diskFile) ([]byte, error)
	// targeted changes name a part of the file, so they show the writer nothing of the rest.
	targeted bool
	// onlyAdds is set if no byte of the current file is lost.
	onlyAdds bool
	force    bool
}

// rewrite is the first half of the write path: check, then write.
func (w *Workspace) rewrite(ctx context.Context, actor Actor, r rewrite) (result *WriteResult, err error) {
	if strings.HasSuffix(r.name, "/") {
		return nil, errorf(Invalid, "%s names a directory", r.name).at(r.name).fix("Add a file name. Its directories are made as needed.")
	}
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(r.name)
		if err != nil {
			return err
		}
		if err := mayChange(actor, r.name, t.name); err != nil {
			return err
		}
		current, err := a.current(t)
		if err != nil {
			return err
		}
		content, err := r.produce(a, current)
		if err != nil {
			return err
		}
		result, err = a.put(actor, r, t, current, content)
		return err
	})
	return result, err
}

func (a attempt) put(actor Actor, r rewrite, t target, current *diskFile, content []byte) (*WriteResult, error) {
	if len(content) > MaxFileSize {
		return nil, errOutgrown(t.name)
	}
	next := describe(t.name, content)
	seen := !r.targeted || !current.exists() || a.history.Base(actor.writer(), t.name) == current.Version
	result := &WriteResult{Path: t.name, Status: Unchanged, Version: next.Version, Warnings: slices.Concat(next.Warnings, a.settingsWarnings())}
	if next.Version != current.Version {
		if err := a.checkPut(r, t, current, next); err != nil {
			return nil, err
		}
		if err := a.keep(next); err != nil {
			return nil, errUnkept(t.name, err)
		}
		// Carrying appends over can reorder them, so it is the last resort against a busy appender.
		if err := a.replace(current, content, r.targeted && a.number >= 3); err != nil {
			return nil, explain("write", t.name, err)
		}
		if result.Status = Written; !current.exists() {
			result.Status = Created
		}
		if err := a.recordPut(exactly(actor, seen), t, next.File); err != nil {
			return nil, errUnrecorded(t.name, err)
		}
	}
	if seen {
		_ = a.history.SetBase(actor.writer(), t.name, next.Version) // without it, the next write is only held back
	} else {
		_ = a.history.SetGlimpse(actor.writer(), t.name, current.Version, next.Version)
	}
	if t.ignored {
		result.Warnings = append(result.Warnings, ignoredWarning(t.name))
	}
	result.Base = a.history.Base(actor.writer(), t.name)
	return result, nil
}

func (a attempt) checkPut(r rewrite, t target, current, next *diskFile) error {
	if next.secret {
		return errorf(Forbidden, "the new content of %s is a private key, which Tandem never stores", t.name).at(t.name).
			fix("Save it with ordinary tools.")
	}
	if t.name == config.FileName {
		if _, broken := parseSettings(next.content); broken != nil {
			return broken
		}
	}
	if current.exists() && !r.force && !a.fs.Writable(t.name) {
		return errorf(Forbidden, "%s is read-only", t.name).at(t.name).fix("Make it writable with chmod, or add --force.")
	}
	return checkRecoverable(t, current, r.force || r.onlyAdds)
}

func (a attempt) recordPut(by origin, t target, file index.File) error {
	if t.ignored {
		return nil
	}
	size := file.Stat.Size
	if info, err := a.fs.Lstat(t.name); err == nil {
		file.Stat = index.Stat(watcher.StatOf(info))
	}
	// Another program may have written since, so this stat does not vouch for the bytes.
	file.Stat.Size, file.Stat.Unsure = size, true
	b := a.newBatch(by)
	b.written(file)
	return a.commitOwn(b)
}

func encode(name string, form document.Form, text string) ([]byte, error) {
	content, err := form.Encode(text)
	if err != nil {
		return nil, errorf(Invalid, "%s is not saved as Unicode, and %v", name, err).at(name).
			fix("Leave that character out, or convert the file to UTF-8: `tandem write --raw` stores exactly the bytes that you send.")
	}
	return content, nil
}
