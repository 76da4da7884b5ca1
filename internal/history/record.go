package history

import (
	"io/fs"
	"time"
)

// Kind says what a record stands for.
type Kind string

// The changes to files and to conflicts, which are numbered.
const (
	Add    Kind = "add"
	Change Kind = "change"
	Unlink Kind = "unlink"
	Move   Kind = "move"
	// Conflict opens the conflict ID, which has Sides, and Resolved closes it.
	Conflict Kind = "conflict"
	Resolved Kind = "resolved"
	// Purge stands where some path's records were taken out. It does not say which.
	Purge Kind = "purge"
	// Event changes nothing. It has a Name, and may have a Path and a Payload. One
	// that is Pruned has none of them, and stands where a prune dropped those up to it.
	Event Kind = "event"
)

// The bookkeeping, which is not.
const (
	// kindEpoch names the run of sequence numbers that follows, in ID.
	kindEpoch Kind = "epoch"
	// kindBase says that a writer saw Version of Path, or its absence.
	kindBase Kind = "base"
	// Draft says that a writer sent Version of Path, which is stored and is now
	// its base, although the file got other bytes.
	Draft Kind = "draft"
	// Lock gives a writer Path until Until. A zero Until releases it.
	Lock Kind = "lock"
	// Stored says that the bytes of Version, once left out, are now kept.
	Stored Kind = "stored"
	// kindCredit books the plain write About to another writer.
	kindCredit Kind = "credit"
	// kindLook says that a writer has been told of the changes up to About.
	kindLook Kind = "look"
	// kindSnapshot closes the first snapshot.
	kindSnapshot Kind = "snapshot"
)

// Writer is whom a base is kept for.
type Writer struct {
	Actor   string `json:"actor,omitempty"`
	Session string `json:"session,omitempty"`
}

// End is the change by which a file ceased to be, and its name then.
type End struct {
	Seq  uint64 `json:"seq"`
	Path string `json:"path"`
}

// Record is one line of the journal.
type Record struct {
	Kind    Kind      `json:"type"`
	Seq     uint64    `json:"seq,omitempty"`
	Time    time.Time `json:"time"`
	Path    string    `json:"path,omitempty"`
	From    string    `json:"from,omitempty"`
	Version string    `json:"version,omitempty"`
	Writer
	Attribution string `json:"attribution,omitempty"`
	// Saved is when a plain write was made, if it was only found later.
	Saved time.Time `json:"saved,omitzero"`
	// Via names what brought the bytes, if they are not the writer's own: an undo, a restore or a sync.
	Via string `json:"via,omitempty"`
	// Group is shared by the changes of one operation.
	Group string `json:"group,omitempty"`
	// Undoes lists the changes that this one takes back.
	Undoes []uint64 `json:"undoes,omitempty"`
	// Revives says which file an add brings back.
	Revives *End `json:"revives,omitempty"`
	// Returns marks a move back to an earlier name, where the file does not carry on a deleted one's timeline.
	Returns bool `json:"returns,omitempty"`
	// Cut marks the first change that a purge left of a file.
	Cut bool `json:"cut,omitempty"`

	// Seen makes Version the writer's base, in the same flush as the change.
	Seen bool `json:"seen,omitempty"`
	// Partial marks a base of which the writer saw only some lines.
	Partial bool `json:"partial,omitempty"`
	// Replaces marks a move onto a file, which is how many programs save.
	Replaces bool `json:"replaces,omitempty"`
	// Snapshot marks a file that was there before Tandem was.
	Snapshot bool `json:"snapshot,omitempty"`
	// Unstored marks a version whose bytes were not kept.
	Unstored bool `json:"unstored,omitempty"`
	// Pruned marks one whose bytes were kept for a time. On a conflict, it is about the incoming side.
	Pruned bool `json:"pruned,omitempty"`
	// Tool marks an exact change that an agent's own tool wrote, rather than Tandem.
	Tool bool `json:"tool,omitempty"`
	// Expires marks the creation, through Tandem, of an ephemeral file.
	Expires bool `json:"expires,omitempty"`
	// Mode holds the file's permissions.
	Mode fs.FileMode `json:"mode,omitempty"`

	// These recognise the file if it is moved while nothing watches.
	Size    int64  `json:"size,omitempty"`
	ModTime int64  `json:"mtime,omitempty"`
	Inode   uint64 `json:"inode,omitempty"`

	// ID names an epoch or a conflict. On a change, it is the conflict that the change resolved.
	ID    string `json:"id,omitempty"`
	Sides *Sides `json:"sides,omitempty"`
	// About is the number of the change that a piece of bookkeeping refers to.
	About uint64 `json:"about,omitempty"`
	// Took is what a conflict was resolved with.
	Took  string    `json:"took,omitempty"`
	Until time.Time `json:"until,omitzero"`

	// Name is an event's type, and Payload the text of its JSON.
	Name    string `json:"name,omitempty"`
	Payload string `json:"payload,omitempty"`
}

// Rewrites reports whether the record gave its path new bytes, and so is a version of it.
func (r *Record) Rewrites() bool { return r.Kind == Add || r.Kind == Change || r.Replaces }

// IsChange reports whether the record is about a file's bytes or its place.
func (r *Record) IsChange() bool { return r.Rewrites() || r.Kind == Unlink || r.Kind == Move }

// When is the time of the change itself, as near as it is known.
func (r *Record) When() time.Time {
	if r.Saved.IsZero() {
		return r.Time
	}
	return r.Saved
}
