package workspace

import (
	"bytes"
	"cmp"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// recoverUnderway records the change that a crash cut off, if it reached the folder, and
// clears up after it. It runs under mu, before the watcher can take it for a plain write.
func (w *Workspace) recoverUnderway() {
	defer w.notice.wipe(w.state.FS)
	u := w.loadUnderway()
	if u == nil {
		return
	}
	change, since := u.Change, w.history.After(u.After)
	if slices.ContainsFunc(since, func(r *history.Record) bool { return r.Group == "" || r.Group != change.Group }) {
		for _, temp := range w.tempsBeside(u) { // it was recorded, or is out of date
			name, stat := path.Join(path.Dir(u.checked().Path), temp.Name()), watcher.StatOf(temp)
			if d := u.Displaced; d != nil && stat.Size > MaxFileSize && stat.Size == d.Size && stat.ModTime == d.ModTime {
				rootfs.Discard(w.fs, name) // --force gave it up
			} else {
				w.sweep(name)
			}
		}
		return
	}
	a, b := attempt{Workspace: w}, w.newBatch(u.origin())
	landed := change.Kind == history.Move && a.hasMoved(u) || change.Kind == history.Change && a.findWritten(b, u, len(since) > 0)
	strays := a.clearTemps(u, landed)
	switch {
	case change.Kind == history.Move && landed:
		a.findMoved(b, u)
	case change.Kind == history.Unlink:
		a.findRemoved(b, u)
	}
	var err error
	if len(b.put)+len(b.drop) > 0 {
		err = w.commitOwn(b)
	}
	for _, stray := range strays {
		err = cmp.Or(err, a.keepOvertaken(u, stray))
	}
	if err != nil {
		w.opts.Log.Warn("a change that was cut off could not be recorded, and will count as a plain write", "path", change.Path, "reason", reason(err))
	}
}

func (u *underway) origin() origin {
	change := u.Change
	by := origin{Writer: change.Writer, attribution: Attribution(change.Attribution), seen: change.Seen}
	if change.Group != "" {
		by.part = &part{via: Via(change.Via), group: change.Group, undoes: change.Undoes, revives: change.Revives}
	}
	if r := u.Resolves; r != nil {
		by.resolves = &resolution{id: r.ID, path: r.Path, by: Actor{r.Actor, r.Session}, took: Take(r.Took)}
	}
	return by
}

func (w *Workspace) isMissing(name string) bool {
	_, err := w.fs.Lstat(name)
	return rootfs.IsMissing(err)
}

// findWritten reports whether the file has the new bytes, and adds them to b if they are not recorded.
// What has been appended to them since is left for the watcher.
func (a attempt) findWritten(b *batch, u *underway, recorded bool) bool {
	file, ok := a.loadIfFile(u.Change.Path)
	// If the change only shortens the file, a longer one is no sign of it.
	if size := u.Change.Size; ok && int64(len(file.content)) > size && size >= u.checked().Size && size > 0 {
		file = describe(file.Path, file.content[:size])
		file.Stat.Unsure = true
	}
	if !ok || file.Version != u.Change.Version {
		return false
	}
	if recorded || a.hidden(file.Path, false) || a.keep(file) != nil {
		return true
	}
	b.records = slices.DeleteFunc(u.With, func(r *history.Record) bool { return r == nil })
	if b.written(file.File); u.Change.Expires && len(b.records) > 0 {
		b.records[len(b.records)-1].Expires = true
	}
	if u.Loss != nil {
		b.opened(file.Path, file.Version, *u.Loss)
	}
	return true
}

// hasMoved allows for a program that has since saved the file at either name.
func (a attempt) hasMoved(u *underway) bool {
	info, err := a.fs.Lstat(u.Change.Path)
	if err != nil {
		return false
	}
	if inode := watcher.StatOf(info).Inode; inode != 0 && inode == u.Change.Inode {
		return true
	}
	if u.Displaced != nil && a.has(u.Displaced) { // it is still in its place, unless the two are alike
		source := a.history.Head(u.Change.From)
		return a.isMissing(u.Change.From) && source != nil && source.Version == u.Displaced.Version
	}
	return a.isMissing(u.Change.From)
}

func (a attempt) has(file *history.Record) bool {
	found, ok := a.loadIfFile(file.Path)
	return ok && found.Version == file.Version
}

// headsBefore returns the files at or below name of which history has heard nothing since the change began.
func (a attempt) headsBefore(u *underway, name string) []*history.Record {
	heads := slices.DeleteFunc(a.history.Heads(), func(r *history.Record) bool {
		return !within(r.Path, name) || r.Seq > u.After || a.hidden(r.Path, false)
	})
	slices.SortFunc(heads, func(x, y *history.Record) int { return cmp.Compare(x.Path, y.Path) })
	return heads
}

func (a attempt) findMoved(b *batch, u *underway) {
	from, to := u.Change.From, u.Change.Path
	for _, head := range a.headsBefore(u, from) {
		file := asRecorded(head)
		file.Stat.Mode = cmp.Or(head.Mode, usualMode)
		if arrival := to + strings.TrimPrefix(head.Path, from); a.hidden(arrival, false) {
			b.removed(head.Path)
		} else {
			b.moved(file, arrival)
		}
	}
	if u.Change.Via == "" {
		b.locksMoved(from, to)
	}
}

func (a attempt) findRemoved(b *batch, u *underway) {
	for _, head := range a.headsBefore(u, u.Change.Path) {
		if a.isMissing(head.Path) {
			b.removed(head.Path)
		}
	}
}

func (u *underway) checked() *history.Record {
	return cmp.Or(u.Displaced, &history.Record{Path: u.Change.Path})
}

func (w *Workspace) tempsBeside(u *underway) []fs.FileInfo {
	entries, _ := w.fs.ReadDir(path.Dir(u.checked().Path))
	return slices.DeleteFunc(entries, func(entry fs.FileInfo) bool { return !rootfs.IsTemp(entry.Name(), w.state.Manifest.ID) })
}

// clearTemps removes the change's temporary files, or gives one its name back. It returns
// those that hold what another program wrote in the instant before the file was displaced.
func (a attempt) clearTemps(u *underway, landed bool) (strays []*diskFile) {
	checked := u.checked()
	dir := path.Dir(checked.Path)
	for _, entry := range a.tempsBeside(u) {
		name := path.Join(dir, entry.Name())
		temp, ok := a.loadIfFile(name)
		if !ok {
			continue
		}
		switch {
		case temp.Version == checked.Version:
			if landed || u.Change.Kind != history.Move || a.fs.RenameNew(name, checked.Path) != nil {
				_ = a.fs.Remove(name)
			}
		case temp.Version == u.Change.Version:
			_ = a.fs.Remove(name)
		case landed && a.wasCarriedOver(u, temp):
			_ = a.fs.Remove(name)
		case !a.wasDisplaced(u, temp, landed):
			a.sweep(name)
		case a.fs.RenameNew(name, checked.Path) != nil:
			strays = append(strays, temp)
		}
	}
	_ = a.syncDirs(dir)
	return strays
}

// wasCarriedOver reports whether all that was appended to the displaced file has reached the new one too.
func (a attempt) wasCarriedOver(u *underway, temp *diskFile) bool {
	checked, written := u.checked(), u.Change.Size
	if checked.Size < 0 || int64(len(temp.content)) <= checked.Size || history.Version(temp.content[:checked.Size]) != checked.Version {
		return false
	}
	now, ok := a.loadIfFile(checked.Path)
	return ok && written > 0 && int64(len(now.content)) > written && bytes.Contains(now.content[written:], temp.content[checked.Size:])
}

// wasDisplaced tells a file that once had the name from new content that was only partly written.
func (a attempt) wasDisplaced(u *underway, temp *diskFile, landed bool) bool {
	switch {
	case u.Displaced == nil:
		return false
	case landed, u.Change.Kind != history.Change, temp.Stat.Size > u.Change.Size:
		return true
	}
	return temp.Stat.Inode == u.Displaced.Inode && !a.has(u.Displaced)
}

// keepOvertaken makes a conflict of a stray, or where history cannot hold both sides, a file of its own.
func (a attempt) keepOvertaken(u *underway, stray *diskFile) error {
	name, temp := u.Displaced.Path, stray.Path
	stray.Path = name
	head := a.history.Head(name)
	if head == nil || !a.keeps(stray) || !a.history.Holds(head.Version) || !a.history.Holds(u.Displaced.Version) {
		s, err := a.beginSwap(stray)
		if err != nil {
			return err
		}
		defer s.dir.Close()
		s.temp = path.Base(temp)
		return s.rescue()
	}
	if err := a.keep(stray); err != nil {
		return err
	}
	b := a.newBatch(origin{Writer: u.Change.Writer, attribution: Exact})
	b.opened(name, head.Version, history.Sides{
		Kind: string(ConflictOverwrite), Base: u.Displaced.Version, Incoming: stray.Version, CurrentBy: u.Change.Actor, IncomingBy: plainWrite.Actor,
		Reason: "a plain write was replaced in the instant before a crash",
	})
	if err := a.commit(b); err != nil {
		return err
	}
	return a.fs.Remove(temp)
}
