package workspace

// Limit is the part of a folder that someone may see and change. It must be comparable.
// Its paths are clean, and have their symlinks resolved.
type Limit interface {
	// Actor is whom it is for.
	Actor() Actor
	// Reads and Edits judge one path.
	Reads(name string) bool
	Edits(name string) bool
	// ReadsAllIn and EditsAllIn judge all that is or could be in a directory.
	ReadsAllIn(dir string) bool
	EditsAllIn(dir string) bool
	// LeadsThrough reports whether Reads may be true of something at or below dir.
	LeadsThrough(dir string) bool
}

// Within returns a handle on the same open folder, whose results and changes keep to a Limit. That
// takes the place of w's own. Whoever has one is not the owner, and cannot change the files that make programs run.
//
// now returns the Limit, or nil for none. It is asked at once, and again by whatever waits, such as
// a Subscription. Within(nil) has no limit. Closing any handle closes the folder.
func (w *Workspace) Within(now func() Limit) *Workspace {
	if now == nil {
		return w.unlimited
	}
	return &Workspace{core: w.core, limit: now(), limitNow: now}
}

// Renewed returns a handle whose Limit has been asked for again.
func (w *Workspace) Renewed() *Workspace { return w.Within(w.limitNow) }

// Limit returns the handle's, or nil.
func (w *Workspace) Limit() Limit { return w.limit }

// readsAll is true of a handle from which no path is kept.
func (w *Workspace) readsAll() bool { return w.limit == nil || w.limit.ReadsAllIn(".") }

// errOutside is the one answer for a path beyond the limit, whatever is there.
func (w *Workspace) errOutside(name string) *Error {
	return errorf(Forbidden, "%s has no access to %s", w.limit.Actor(), name).at(name).fix(askForAccess)
}

const askForAccess = "`tandem status` shows your grants. For more, ask the folder's owner to change `access` in tandem.yaml."
