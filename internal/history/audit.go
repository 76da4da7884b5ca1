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
	line, err := healTail(file)
	if err == nil {
		line, err = encodeLine(line, access)
	}
	if err == nil {
		_, err = file.Write(line)
	}
	return err
}

// healTail cuts off the half line that a crash or a failed write leaves. After any other, it returns the line end that is lacking.
func healTail(file afero.File) (lacking []byte, err error) {
	const window = 4096
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return nil, err
	}
	tail := make([]byte, min(info.Size(), window))
	if _, err := file.ReadAt(tail, info.Size()-int64(len(tail))); err != nil {
		return nil, err
	}
	if tail = tail[bytes.LastIndexByte(tail, '\n')+1:]; len(tail) == 0 {
		return nil, nil
	}
	if len(tail) < window && couldBeTorn(tail) && file.Truncate(info.Size()-int64(len(tail))) == nil {
		return nil, nil
	}
	return []byte("\n"), nil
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
