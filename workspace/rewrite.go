package workspace

import (
	"cmp"
	"context"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/watcher"
)

// rewrite is any change that leaves new bytes in one file.
type rewrite struct {
	// verb names the operation in the audit.
	verb, name string
	// produce makes the new bytes from the current file, or says why not. It runs
	// under mu, and again if another program writes first.
	produce func(a attempt, current *diskFile) (draft, error)
	// targeted changes name a part of the file, so they show the writer nothing of the rest.
	targeted bool
	// onlyAdds is set if no byte of the current file is lost.
	onlyAdds bool
	// signed is set if Tandem spells the change to a thread, in the actor's name.
	signed bool
	// strict changes hold for one version of the file and no other.
	strict bool
	force  bool
	// outline is content that has yet to be filled in, so a schema only warns of it.
	outline bool
	// resolves is set if the change settles a conflict.
	resolves *resolution
	// part is set if the bytes come from history or from another machine, so that the writer has not seen them.
	part *part
	mode fs.FileMode
}

// draft is a file's new content, before it is stamped.
type draft struct {
	content []byte
	// sent is what the writer sent, if content is a merge of that with changes that it has not seen.
	sent *diskFile
	// overwrites is what others lose by it, if the writer has not read what it replaces.
	overwrites *history.Sides
	// generates is set if it brings the generated part of a context.md up to date.
	generates bool
	// exact bytes get no stamp.
	exact    bool
	warnings Warnings
}

// plainly adapts a change that never needs merging.
func plainly(produce func(attempt, *diskFile) ([]byte, error)) func(attempt, *diskFile) (draft, error) {
	return func(a attempt, current *diskFile) (draft, error) {
		content, err := produce(a, current)
		return draft{content: content}, err
	}
}

// rewrite is the first half of the write path: check, then write.
func (w *Workspace) rewrite(ctx context.Context, actor Actor, r rewrite) (result *WriteResult, err error) {
	if strings.HasSuffix(r.name, "/") {
		return nil, errorf(Invalid, "%s names a directory", r.name).at(r.name).fix("Add a file name. Its directories are made as needed.")
	}
	try := func(a attempt) error {
		t, err := a.locate(r.name)
		if err != nil {
			return err
		}
		if err := a.mayChange(actor, r.name); err != nil {
			return err
		}
		if err := a.mayTouch(actor, t.name, t.isDir()); err != nil {
			return err
		}
		current, err := a.current(t)
		if err != nil {
			return err
		}
		d, err := r.produce(a, a.veiled(current))
		if err != nil {
			return err
		}
		result, err = a.put(actor, r, t, current, d)
		return err
	}
	err = w.exclusively(ctx, try)
	if w.auditRefusal(actor, r.verb, r.name, err); err != nil {
		return result, err
	}
	return w.withFileWarnings(ctx, result), nil
}

// put stamps d, and as far as the rules allow, makes it the file's content.
func (a attempt) put(actor Actor, r rewrite, t target, current *diskFile, d draft) (*WriteResult, error) {
	if err := a.unveil(r, current, &d); err != nil {
		return nil, err
	}
	next, err := a.stamped(actor, t, current, &d)
	if err != nil {
		return nil, err
	}
	by := exactly(actor, d.sent == nil && (!r.targeted || !current.exists() || a.saysTheSame(current, a.history.Base(actor.writer(), t.name))))
	if by.resolves, by.part = r.resolves, r.part; r.part != nil || r.resolves != nil && r.resolves.by != actor {
		by.seen = false
	}
	b := a.newBatch(by)
	result := &WriteResult{Path: t.name, Status: Unchanged, Version: next.Version, Warnings: slices.Concat(d.warnings, a.generatedWarnings(actor, current, d), next.Warnings, a.settingsWarnings())}
	if next.Version != current.Version {
		if err := a.checkPut(actor, r, t, current, next); err != nil {
			return nil, err
		}
		if !r.signed && r.part == nil && !r.resolves.takesCopy() { // what history or another machine gives was said by others
			if err := a.checkSpeaker(actor, t.name, current.content, next.content); err != nil {
				return nil, err
			}
		}
		if !r.resolves.isByPerson() && a.needsReview(actor, current) {
			if err := a.keep(next); err != nil {
				return nil, errUnkept(t.name, err)
			}
			return result, a.propose(b, current, next, result)
		}
		if result.Status = Written; !current.exists() {
			result.Status = Created
		}
	}
	if d.sent != nil {
		if err := a.keep(d.sent); err != nil {
			return nil, errUnkept(t.name, err)
		}
		if b.drafted(d.sent); result.Status == Written {
			result.Status = Merged
		}
	}
	if r.resolves != nil && r.resolves.learned != nil {
		b.records = append(b.records, r.resolves.learned)
	}
	if err := a.install(b, r, t, current, next, d.overwrites); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(b.records, func(r *history.Record) bool { return r.Kind == history.Conflict }); i >= 0 && d.overwrites != nil {
		result.Warnings = append(result.Warnings, conflictWarning(b.records[i]))
	}
	if by.seen {
		_ = a.history.SetBase(actor.writer(), t.name, next.Version) // without it, the next write is only held back
	} else if r.targeted {
		_ = a.history.SetGlimpse(actor.writer(), t.name, current.Version, next.Version)
	}
	if t.ignored {
		result.Warnings = append(result.Warnings, ignoredWarning(t.name))
	} else if t.name == config.FileName {
		result.Warnings = append(result.Warnings, a.entryWarnings()...)
	}
	if result.Base = a.history.Base(actor.writer(), t.name); !t.ignored {
		result.file = next
	}
	return result, nil
}

// checkContent refuses what may not be stored, as a file or as one side of a conflict.
func checkContent(file *diskFile) error {
	switch {
	case len(file.content) > MaxFileSize:
		return errOutgrown(file.Path)
	case file.secret:
		return errorf(Forbidden, "the new content of %s is a private key, which Tandem never stores", file.Path).at(file.Path).
			fix("Save it with ordinary tools.")
	}
	return nil
}

func (a attempt) checkPut(actor Actor, r rewrite, t target, current, next *diskFile) error {
	if err := cmp.Or(checkContent(next), a.checkSubject(next.Path, next.content)); err != nil {
		return err
	}
	if r.part != nil && r.part.via == ViaSync {
		return checkRecoverable(t, current, false) // the rules had their say on the other machine
	}
	if t.name == config.FileName {
		if _, broken := parseSettings(next.content); broken != nil {
			return broken
		}
	}
	if current.exists() && !r.force && !a.fs.Writable(t.name) {
		return errorf(Forbidden, "%s is read-only", t.name).at(t.name).fix("Make it writable with chmod, or add --force.")
	}
	if !r.resolves.isByPerson() {
		if err := a.checkAppendOnly(current, next); err != nil {
			return err
		}
	}
	if r.part == nil && !r.outline { // what history gives back is given back whatever the schema has become
		if err := a.checkSchema(t.name, current, next.content); err != nil {
			return err
		}
		if err := a.checkValidator(actor, t.name, next.content); err != nil {
			return err
		}
	}
	return checkRecoverable(t, current, r.force || r.onlyAdds)
}

// install writes next, if that is new, and commits b. A loss is flagged in the same flush.
func (a attempt) install(b *batch, r rewrite, t target, current, next *diskFile, loss *history.Sides) error {
	if next.Version == current.Version {
		if err := a.commit(b); err != nil {
			return errUnkept(t.name, err)
		}
		return nil
	}
	file, expires := next.File, !current.exists() && r.part == nil && a.isEphemeral(t.name)
	b.announce(history.Record{Kind: history.Change, Path: t.name, Version: next.Version, Size: next.Stat.Size, Expires: expires}, current, loss)
	change, unkept, err := a.keepAndReplace(r, current, next, file.Prepare)
	if err != nil {
		return err
	}
	return a.conclude("write", t.name, change, func() error {
		if t.ignored || unkept != nil {
			return unkept
		}
		return a.recordWrite(b, file, expires, loss)
	})
}

func (a attempt) recordWrite(b *batch, file index.File, expires bool, loss *history.Sides) error {
	size := file.Stat.Size
	if info, err := a.fs.Lstat(file.Path); err == nil {
		file.Stat = index.Stat(watcher.StatOf(info))
	}
	// Another program may have written since, so this stat does not vouch for the bytes.
	file.Stat.Size, file.Stat.Unsure = size, true
	if b.written(file); expires && len(b.records) > 0 {
		b.records[len(b.records)-1].Expires = true
	}
	if loss != nil {
		b.opened(file.Path, file.Version, *loss)
	}
	return a.commitOwn(b)
}

// keepAndReplace overlaps the flushes of the blob with those of the folder, and runs meanwhile
// in the wait. A state directory that is full or read-only still stops the change.
// unkept is a failure of the blob's last flush, which comes too late for that.
func (a attempt) keepAndReplace(r rewrite, current, next *diskFile, meanwhile func()) (change *tentative, unkept, err error) {
	var keeping sync.WaitGroup
	var stopped error
	placed := make(chan error, 2)
	keeping.Go(func() {
		if a.keeps(next) {
			unkept = a.history.Store(history.Blob{Version: next.Version, Content: next.content, Placed: func() { placed <- nil }})
		}
		placed <- unkept
	})
	// Carrying appends over can reorder them, so it is the last resort against a busy appender.
	change, err = a.replace(current, next.content, r.mode, !r.strict && a.number >= 3, func() error {
		meanwhile()
		stopped = <-placed
		return stopped
	})
	if keeping.Wait(); stopped != nil {
		return nil, nil, errUnkept(next.Path, stopped)
	}
	return change, unkept, explain("write", next.Path, err)
}

// drafted makes what a writer sent its base, in the same flush as the merge.
func (b *batch) drafted(sent *diskFile) {
	b.records = append(b.records, &history.Record{Kind: history.Draft, Path: sent.Path, Version: sent.Version, Writer: b.by.Writer})
}
