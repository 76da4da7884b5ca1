package history

import (
	"os"

	"github.com/spf13/afero"
)

// A journal that has lost its end looks like one that a crash tore. The mark tells them apart: it
// has, in the journal's form, a sequence number that is known to have been flushed. It may lag or
// be lost, so it needs no flush of its own.
const markFile = "reached"

func readMark(fsys afero.Fs) (seq uint64) {
	line, _ := afero.ReadFile(fsys, markFile)
	if mark, ok := decodeLine[Record](line); ok {
		return mark.Seq
	}
	return 0
}

// Mark notes how far the journal has come. It is for a pause, and Close calls it too.
func (h *History) Mark() {
	h.appendMu.Lock()
	defer h.appendMu.Unlock()
	if h.journal.mend() != nil || h.flushedSeq == h.markedSeq {
		return
	}
	// Emptying it first would make ext4 flush it.
	if file, err := h.fs.OpenFile(markFile, os.O_WRONLY|os.O_CREATE, 0o600); err == nil {
		line, _ := encodeLine(nil, &Record{Kind: markFile, Seq: h.flushedSeq})
		if _, err := file.Write(line); err == nil && file.Truncate(int64(len(line))) == nil {
			h.markedSeq = h.flushedSeq
		}
		_ = file.Close()
	}
}
