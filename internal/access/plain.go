package access

import "github.com/tandem/tandem/internal/thread"

// These are for a door whose reads and writes go straight to the disk. It cannot tell which note a
// thread is about, so a thread's file takes the right to all notes.

// ReadsPlainly is Reads, for such a door.
func (r Rights) ReadsPlainly(name string) bool { return r.plainly(name) >= Viewer }

// EditsPlainly is Edits, for such a door.
func (r Rights) EditsPlainly(name string) bool { return r.plainly(name) >= Editor }

func (r Rights) plainly(name string) Role {
	if thread.In(name) {
		return r.Throughout(".")
	}
	return r.At(name)
}
