package workspace

import (
	"errors"
	"path"
	"slices"
)

// tentative is a change that has been made in the folder, and can still be taken back. Whoever
// is told that an operation failed will take the file to be as it was, and so it has to be.
type tentative struct {
	// unflushed is why the folder's disk has not confirmed it.
	unflushed error
	// takeBack fails if the disk does, or if another program has built on the change.
	takeBack func() bool
	// displaced holds the file that it replaced or removed, if there was one.
	displaced *swap
}

// conclude records a change, or else takes it back.
func (a attempt) conclude(verb, name string, change *tentative, record func() error) error {
	if change.displaced != nil {
		defer change.displaced.end()
	}
	var unchanged, changed *Error
	if err := change.unflushed; err != nil {
		unchanged, changed = diskError(verb, name, err), errUnconfirmed(name, err)
	} else if err := record(); err != nil {
		unchanged, changed = errUnkept(name, err), errUnrecorded(name, err)
	} else {
		return nil
	}
	defer a.commits.Add(1) // the watcher may have read what is taken back
	defer a.watcher.Recheck(name)
	if change.takeBack() {
		return unchanged
	}
	return changed
}

// errUnconfirmed is for a change that the folder's disk would neither finish nor take back.
func errUnconfirmed(name string, cause error) *Error {
	return errorf(IOError, "%s was changed, but the folder's disk failed before that was safe, and it could not be taken back: %s", name, reason(cause)).at(name).because(cause).
		fix("%s. Then look at the file before you repeat the change; `tandem log %s` has what it was.", folderRemedy(cause), quote(name))
}

// missingDirs returns dir and its parents as far as they do not exist, the deepest first.
func (a attempt) missingDirs(dir string) (missing []string) {
	for ; dir != "." && a.isMissing(dir); dir = path.Dir(dir) {
		missing = append(missing, dir)
	}
	return missing
}

// unmake removes the directories that were made for a change that failed, if they are still empty.
func (a attempt) unmake(dirs []string) {
	for _, dir := range dirs {
		if info, err := a.fs.Lstat(dir); err == nil && info.IsDir() {
			_ = a.fs.Remove(dir)
		}
	}
}

// mend clears up after a disk that failed, once it works again. The caller holds mu.
func (w *Workspace) mend() {
	w.fs.Mend()
	w.state.FS.Mend()
	w.abandoned = slices.DeleteFunc(w.abandoned, w.sweep)
}

// explain passes on the reasons to start over, and words any other failure of the disk.
func explain(verb, name string, err error) error {
	if _, explained := errors.AsType[*Error](err); explained || isBusy(err) || err == nil {
		return err
	}
	return diskError(verb, name, err)
}
