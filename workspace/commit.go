package workspace

import (
	"crypto/rand"
	"encoding/hex"
	"slices"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/watcher"
)

// usualMode goes without saying in the journal.
const usualMode = 0o644

// origin is who made a change.
type origin struct {
	history.Writer
	attribution Attribution
	// seen is set if the writer now knows all of the file, which makes it the writer's base.
	seen bool
	// resolves is set for the change that settles a conflict.
	resolves *resolution
	// part is set for a change that belongs to a larger operation.
	part *part
}

// part ties a change to the operation that made it.
type part struct {
	via    Via
	group  string
	undoes []uint64
	// revives is the file that an add would bring back.
	revives *history.End
}

func newID() string {
	id := make([]byte, 4)
	_, _ = rand.Read(id) // it never fails
	return hex.EncodeToString(id)
}

// plainWrite is the origin of whatever did not come through Tandem.
var plainWrite = origin{Writer: Actor{}.writer(), attribution: Assumed}

func exactly(actor Actor, seen bool) origin {
	return origin{Writer: actor.writer(), attribution: Exact, seen: seen}
}

// batch collects changes that are already on the disk, for commit. It is built
// under mu, and holds at most one change to a path.
type batch struct {
	w  *Workspace
	by origin

	records           []*history.Record
	put               []index.File
	drop              []string
	putDirs, dropDirs []string
}

func (w *Workspace) newBatch(by origin) *batch { return &batch{w: w.unlimited, by: by} }

func (b *batch) record(kind history.Kind, file index.File) *history.Record {
	r := &history.Record{
		Kind: kind, Path: file.Path, Version: file.Version,
		Writer: b.by.Writer, Attribution: string(b.by.attribution), Seen: b.by.seen,
		Unstored: file.Version != "" && !b.w.history.Holds(file.Version),
		Size:     file.Stat.Size, ModTime: file.Stat.ModTime, Inode: file.Stat.Inode,
	}
	if b.by.resolves != nil {
		r.ID = b.by.resolves.id
	}
	if p := b.by.part; p != nil {
		r.Via, r.Group, r.Undoes = string(p.via), p.group, p.undoes
		if r.Returns = kind == history.Move && bringsBack(r); kind == history.Add {
			r.Revives = p.revives
		}
	}
	if perm := file.Stat.Mode.Perm(); perm != usualMode {
		r.Mode = perm
	}
	b.records = append(b.records, r)
	return r
}

// written notes a file's state; keep has stored its bytes. The version decides
// whether it is news, which is also how Tandem's own writes are recognised.
func (b *batch) written(file index.File) {
	b.put = append(b.put, file)
	h := b.w.history
	switch head := h.Head(file.Path); {
	case file.Version == "":
	case head == nil:
		b.record(history.Add, file).Snapshot = b.by == plainWrite && !h.SnapshotDone() &&
			file.Stat.ChangeTime <= b.w.state.Manifest.Created.UnixNano()
	case head.Version != file.Version:
		b.record(history.Change, file)
	case h.Holds(file.Version) && !h.Accounted(file.Version):
		b.records = append(b.records, &history.Record{Kind: history.Stored, Version: file.Version})
	}
}

func (b *batch) removed(name string) {
	b.drop = append(b.drop, name)
	if b.w.history.Head(name) != nil {
		last, _ := b.w.known(name) // a chmod is no change, so this is where history hears of it
		b.record(history.Unlink, index.File{Path: name}).Mode = last.Stat.Mode.Perm()
	}
}

func (b *batch) moved(file index.File, to string) {
	from := file.Path
	file = file.MovedTo(to)
	b.drop, b.put = append(b.drop, from), append(b.put, file)
	if b.w.history.Head(from) != nil {
		r := b.record(history.Move, file)
		r.From, r.Replaces = from, b.w.history.Head(to) != nil
	}
}

// keep stores the bytes of the files that are versioned, or makes sure that history still has them. It does not need mu.
func (w *Workspace) keep(files ...*diskFile) error {
	return w.history.Store(w.blobsOf(files, false)...)
}

// keepSeen is keep for the watcher. It believes history about a file that has not changed, since a start reads many.
func (w *Workspace) keepSeen(files []*diskFile) error {
	return w.history.Store(w.blobsOf(files, true)...)
}

func (w *Workspace) blobsOf(files []*diskFile, trustHeads bool) (blobs []history.Blob) {
	for _, file := range files {
		if w.keeps(file) {
			head := w.history.Head(file.Path)
			blobs = append(blobs, history.Blob{Version: file.Version, Content: file.content, Trusted: trustHeads && head != nil && head.Version == file.Version})
		}
	}
	return blobs
}

func (w *Workspace) keeps(file *diskFile) bool {
	return file.exists() && !file.unread && !file.oversized && !file.secret && !w.isEphemeral(file.Path) && !w.hidden(file.Path, false)
}

// commit is the second half of the write path: record, index, publish. The
// caller holds mu.
func (w *Workspace) commit(b *batch) error {
	w = w.unlimited
	b.attribute()
	b.honourClaims()
	b.inspect()
	if err := w.history.Append(b.records...); err != nil {
		return err
	}
	for i := range b.put {
		b.put[i].Prepare()
	}
	w.unsaved.Add(int64(len(b.put) + len(b.drop)))
	w.indexMu.Lock()
	for _, name := range b.drop {
		w.contexts.root.follow(w.index, name, func() { w.index.Remove(name) })
	}
	for _, dir := range b.dropDirs {
		if !w.holdsFiles(dir) { // else some left by another way, which the watcher has yet to record
			w.index.RemoveDir(dir)
		}
	}
	for _, dir := range b.putDirs {
		w.index.PutDir(dir)
	}
	for _, file := range b.put {
		if w.contexts.root.follow(w.index, file.Path, func() { w.index.Put(file) }); file.Stat.Size > MaxFileSize {
			w.oversized[file.Path] = true
		}
	}
	w.indexMu.Unlock()
	if sources := slices.DeleteFunc(b.paths(), func(name string) bool { return !pathrule.IsSource(name) }); len(sources) > 0 {
		rules := w.policy.Load().rules
		w.reloadPolicy(slices.ContainsFunc(sources, func(name string) bool { return name != pathrule.SettingsFile && rules.Outdated(name) }))
	}
	if slices.ContainsFunc(b.records, isOwnMove) {
		w.hasMoves.Store(true)
	}
	w.feed.publish(b.records)
	w.touchWritten(b.records...)
	w.followCopies(b)
	if b.by == plainWrite && w.opts.Watch != watcher.OnDemand { // else nothing restamps
		w.considerRestamps(b.put)
	}
	return nil
}

func (w *Workspace) holdsFiles(dir string) bool {
	for range w.index.Files(dir, true) {
		return true
	}
	return false
}

// commitOwn is commit for an operation rather than the watcher.
func (w *Workspace) commitOwn(b *batch) error {
	defer func() {
		w.commits.Add(1)
		w.watcher.Recheck(slices.Concat(b.paths(), b.putDirs, b.dropDirs)...)
	}()
	return w.commit(b)
}

func (b *batch) paths() []string {
	paths := slices.Clone(b.drop)
	for _, file := range b.put {
		paths = append(paths, file.Path)
	}
	return paths
}

// errUnrecorded is for a change that reached the folder but not the journal.
func errUnrecorded(name string, cause error) *Error {
	return errorf(IOError, "%s was changed, but history could not record it: %s", name, reason(cause)).at(name).because(cause).
		fix("Do not repeat the change. %s, and history catches up.", stateRemedy(cause))
}

// errUnkept is for a change that was not made, because history could not hold what it replaces.
func errUnkept(name string, cause error) *Error {
	return errorf(IOError, "%s was left as it is, because history cannot be written: %s", name, reason(cause)).at(name).because(cause).
		fix("%s, and try again.", stateRemedy(cause))
}
