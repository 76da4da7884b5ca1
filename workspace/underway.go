package workspace

import (
	"bytes"
	"encoding/json"
	"os"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
)

// underwayFile describes the change that is between Write and Record, and is blank at other times.
const underwayFile = "underway"

// underway is what the next start needs in order to record a change that a crash cut off.
type underway struct {
	// After is the last number in the journal before it.
	After uint64 `json:"after"`
	// Change is its record as far as that is known ahead. Its Path and From may be
	// directories, and the Inode of a move is that of what moves.
	Change *history.Record `json:"change"`
	// With are the records that go before it in the same flush.
	With     []*history.Record `json:"with,omitempty"`
	Loss     *history.Sides    `json:"loss,omitempty"`
	Resolves *history.Record   `json:"resolves,omitempty"`
	// Displaced is the file that gets a temporary name meanwhile.
	Displaced *history.Record `json:"displaced,omitempty"`
}

// noticeboard is the open underwayFile; under mu. It is overwritten in place, which costs a write no flush.
type noticeboard struct {
	file afero.File
	used int
	// lasts is set once the file's name is flushed.
	lasts bool
}

func (n *noticeboard) post(fsys afero.Fs, text []byte, flush bool) (err error) {
	if n.file == nil {
		if n.file, err = fsys.OpenFile(underwayFile, os.O_WRONLY|os.O_CREATE, 0o600); err != nil {
			n.file = nil
			return err
		}
	}
	n.used = max(n.used, len(text))
	if _, err = n.file.WriteAt(append(text, bytes.Repeat([]byte(" "), n.used-len(text))...), 0); err != nil || !flush {
		return err
	}
	if err = n.file.Sync(); err == nil && !n.lasts {
		err = rootfs.SyncDir(fsys, ".")
		n.lasts = err == nil
	}
	return err
}

func (n *noticeboard) wipe(fsys afero.Fs) {
	if n.used > 0 && n.post(fsys, nil, false) == nil {
		n.used = 0
	}
}

func (n *noticeboard) close() {
	if n.file != nil {
		_ = n.file.Close() // nothing in it is needed any more
	}
}

// announce is called just before the folder changes. It may fail: a change that
// is cut off unannounced is still found, as a plain write.
func (b *batch) announce(change history.Record, displaced *diskFile, loss *history.Sides) {
	w := b.w
	change.Writer, change.Attribution, change.Seen = b.by.Writer, string(b.by.attribution), b.by.seen
	u := underway{Change: &change, With: b.records, Loss: loss}
	_, u.After = w.history.Position()
	if change.Kind == history.Unlink {
		u.With = nil // they are the files of the directory that have gone already, which the disk tells as well
	}
	if p := b.by.part; p != nil {
		change.Via, change.Group, change.Undoes, change.Revives = string(p.via), p.group, p.undoes, p.revives
	}
	if r := b.by.resolves; r != nil {
		u.Resolves = r.record()
	}
	if displaced != nil && displaced.exists() {
		stat := displaced.Stat
		u.Displaced = &history.Record{Path: displaced.Path, Version: displaced.Version, Size: stat.Size, ModTime: stat.ModTime, Inode: stat.Inode}
	}
	// A power cut must not make a plain write of an operation's step. One notice covers a directory's removal.
	flush := w.intents.has(change.Group) && len(b.drop)+len(b.dropDirs) == 0
	flush = flush || change.Kind == history.Move && u.Displaced != nil // nothing else says whose name it had
	if text, err := json.Marshal(u); err == nil {
		_ = w.notice.post(w.state.FS, text, flush)
	}
}

// loadUnderway returns nil unless the last process ended in the middle of a change.
func (w *Workspace) loadUnderway() *underway {
	text, _ := afero.ReadFile(w.state.FS, underwayFile)
	if w.notice.used = len(bytes.TrimRight(text, " ")); w.notice.used == 0 {
		return nil
	}
	var u underway
	if json.Unmarshal(text, &u) != nil || u.Change == nil {
		return nil // a power cut tore it
	}
	return &u
}
