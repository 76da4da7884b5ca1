package history

import (
	"bytes"
	"errors"
	"os"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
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
	var line []byte
	if endsMidLine(file) {
		line = []byte("\n")
	}
	if line, err = encodeLine(line, &access); err == nil {
		_, err = file.Write(line)
	}
	return errors.Join(err, file.Close())
}

func endsMidLine(file afero.File) bool {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return false
	}
	last := make([]byte, 1)
	_, err = file.ReadAt(last, info.Size()-1)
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

func (h *History) filterAudit(keep func(*Access) bool) error {
	h.auditMu.Lock()
	defer h.auditMu.Unlock()
	kept, err := h.Accesses(keep)
	var lines []byte
	for i := 0; i < len(kept) && err == nil; i++ {
		lines, err = encodeLine(lines, kept[i])
	}
	if err != nil {
		return err
	}
	return rootfs.WriteAtomic(h.fs, auditFile, lines, 0o600)
}
