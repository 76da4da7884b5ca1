// Package view is one actor's view of a workspace, as a FUSE file system on Linux.
//
// A file that history holds is guarded. It is read from a snapshot, which becomes the
// actor's base, and written to a draft, which the Store takes when the file is closed.
// All else passes through to the folder, as does whatever git does.
package view

import (
	"context"
	"io"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// Store is the workspace, as one actor. Its methods are the Workspace's, and may be called concurrently.
type Store interface {
	Settings() ([]byte, error)
	// Peek returns a file as the actor may see it.
	Peek(name string) (content []byte, version string, err error)
	NoteReadings([]workspace.Reading) (lacking []int, err error)
	MayChange(name string, removes bool) error
	Save(workspace.SaveRequest) (*workspace.WriteResult, error)
	Remove(name, base, copied string) (*workspace.RemoveResult, error)
	Move(from, to string) error
}

// Notice says what became of a change.
type Notice struct {
	Path string
	// Status is empty if the change failed.
	Status workspace.Outcome
	// Warnings tell of a conflict or a proposal.
	Warnings workspace.Warnings
	Err      error
	// KeptAt is the file that has the bytes of a failed save, unless a conflict has them.
	KeptAt string
}

// Config describes a view.
type Config struct {
	// Root is the real folder, and StateDir its state directory.
	Root, StateDir string
	Store          Store
	// Settings is the text of the tandem.yaml that is in force.
	Settings []byte
	IsAgent  bool
	// Rights returns the actor's, as they are now under those settings. It is asked for every request.
	Rights func(settings []byte) access.Rights
	// Notify is called by one goroutine at a time, while the view waits.
	Notify func(Notice)
	// Answer serves a request that came by the control file, until it is done or ctx is.
	Answer func(ctx context.Context, request []byte, reply io.Writer)
}

// UnsavedDir has the drafts, in the state directory. One stays if its save fails or the view is killed.
const UnsavedDir = "unsaved"

// ControlInode tells the control file from an ordinary one of that name.
const ControlInode = 1<<63 - 1
