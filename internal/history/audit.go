package history

import (
	"bytes"
	"errors"
	"os"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
)

// The audit has the journal's form, in a file of its own: reads far outnumber
// changes, and nothing at start depends on them.
const auditFile = "audit"

// The kinds of Access.
const (
	Read    Kind = "read"
	Refused Kind = "refused"
)

// Access is something that a writer did, or tried to, that changed no file.
type Access struct {
	Kind Kind      `json:"type"`
	Time time.Time `json:"time"`
	// After is the last sequence number at that time.
	After   uint64 `json:"after"`
	Path    string `json:"path,omitempty"`
	Version string `json:"version,omitempty"`
	Writer
	Operation string `json:"operation"`
	Code      string `json:"code,omitempty"`
	Message   string `json:"message,omitempty"`
}

// Audit dates and appends an access. It is not flushed.
func (h *History) Audit(access Access) error {
	h.auditMu.Lock()
	defer h.auditMu.Unlock()
	_, access.After = h.Position()
	access.Time = now()
	file, err := h.fs.OpenFile(auditFile, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(appendAccess(file, &access), file.Close())
}

func appendAccess(file afero.File, access *Access) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var line []byte
	if endsMidLine(file, info.Size()) {
		line = []byte("\n")
	}
	if line, err = encodeLine(line, access); err != nil {
		return err
	}
	if _, err = file.Write(line); err != nil {
		_ = file.Truncate(info.Size()) // readers pass over half a line
	}
	return err
}

func endsMidLine(file afero.File, size int64) bool {
	if size == 0 {
		return false
	}
	last := make([]byte, 1)
	_, err := file.ReadAt(last, size-1)
	return err != nil || last[0] != '\n'
}

// Accesses returns the wanted ones, oldest first. A line that a crash tore is passed over.
func (h *History) Accesses(wanted func(*Access) bool) (found []*Access, err error) {
	content, err := afero.ReadFile(h.fs, auditFile)
	if rootfs.IsMissing(err) {
		return nil, nil
	}
	for line := range bytes.Lines(content) {
		if access, ok := decodeLine[Access](line); ok && wanted(access) {
			found = append(found, access)
		}
	}
	return found, err
}

// filterAudit sets aside only the damaged lines, since the others may name what is being purged.
func (h *History) filterAudit(keep func(*Access) bool) error {
	h.auditMu.Lock()
	defer h.auditMu.Unlock()
	content, err := afero.ReadFile(h.fs, auditFile)
	if err != nil && !rootfs.IsMissing(err) {
		return err
	}
	var kept, damaged []byte
	for line := range bytes.Lines(content) {
		if access, ok := decodeLine[Access](line); !ok {
			damaged = append(damaged, line...)
		} else if keep(access) {
			kept = append(kept, line...)
		}
	}
	if len(damaged) > 0 {
		if _, err := damage.Keep(h.fs, auditFile, damaged); err != nil {
			return err
		}
	}
	return rootfs.WriteAtomic(h.fs, auditFile, kept, 0o600)
}
