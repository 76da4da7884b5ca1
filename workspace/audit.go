package workspace

import (
	"errors"
	"path"

	"github.com/tandem/tandem/internal/history"
)

// auditRead notes what an agent has looked at.
func (w *Workspace) auditRead(actor Actor, operation, name, version string) {
	if actor.IsAgent() {
		w.audit(history.Access{Kind: history.Read, Path: name, Version: version, Writer: actor.writer(), Operation: operation})
	}
	if version != "" { // else it was a look around, as with context or log
		w.touch(TouchRead, actor.writer(), name)
	}
}

// auditRefusal notes err, if it is a check or a rule that said no.
func (w *Workspace) auditRefusal(actor Actor, operation, name string, err error) {
	e, ok := errors.AsType[*Error](err)
	if !ok || !e.Code.HeldBack() && e.Code != Forbidden {
		return
	}
	if e.Path != "" {
		name = e.Path
	}
	w.audit(history.Access{Kind: history.Refused, Path: path.Clean(name), Writer: actor.writer(), Operation: operation, Code: string(e.Code), Message: e.Message})
}

// NoteRefusal adds to the audit an operation that was forbidden before it reached the workspace.
func (w *Workspace) NoteRefusal(actor Actor, operation string, err error) {
	w.auditRefusal(actor, operation, ".", err)
}

// audit does not fail the operation: a full disk must not keep anyone from reading.
func (w *Workspace) audit(access history.Access) {
	if err := w.history.Audit(access); err != nil {
		w.opts.Log.Warn("the audit cannot be written", "reason", reason(err))
	}
}
