package history

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"strconv"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/state/layout"
)

// The journal is append-only text, one record a line:
//
//	CRC SP JSON LF
//
// CRC is the CRC-32 (IEEE) of the JSON, in eight hex digits.
const (
	journalFile   = layout.JournalFile
	usualLineSize = 336
	// maxUnflushed bounds the memory of the lines that may have to be written again.
	maxUnflushed = 1 << 20
)

type journal struct {
	fs   afero.Fs
	file afero.File // nil if it could not be opened again
	size int64      // of the whole records
	// unflushed is the end of those. A flush that fails may drop it, and a later one would not say so.
	unflushed []byte

	// What mend has to put right.
	torn    bool // there may be bytes past size
	failed  bool // a flush did
	renamed bool // the file's name has not been flushed
}

func encodeLine[R Record | Access](out []byte, record *R) ([]byte, error) {
	body, err := json.Marshal(record)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(out, "%08x %s\n", crc32.ChecksumIEEE(body), body), nil
}

func checkedBody(line []byte) (body []byte, ok bool) {
	sum, body, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\n")), []byte(" "))
	want, err := strconv.ParseUint(string(sum), 16, 32)
	return body, err == nil && uint32(want) == crc32.ChecksumIEEE(body)
}

func decodeLine[R Record | Access](line []byte) (*R, bool) {
	body, ok := checkedBody(line)
	if !ok {
		return nil, false
	}
	record := new(R)
	return record, json.Unmarshal(body, record) == nil
}

// openJournal replays every intact record. An unfinished last line is what a
// crash leaves, and was never acknowledged: it is cut off. After any other
// damage the journal is rewritten, and setAside names a copy of the original.
func openJournal(fsys afero.Fs, replay func(*Record)) (j *journal, setAside string, err error) {
	file, err := fsys.OpenFile(journalFile, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, "", err
	}
	j = &journal{fs: fsys, file: file}
	var seq uint64
	damaged, err := j.replay(func(r *Record) {
		seq = max(seq, r.Seq)
		replay(r)
	})
	switch {
	case err != nil:
	case damaged || seq < readMark(fsys):
		epoch := newEpoch()
		setAside, err = j.salvage(epoch)
		replay(epoch)
	case j.torn:
		err = j.keepOddTail()
	}
	if err != nil {
		return nil, "", errors.Join(err, j.close())
	}
	return j, setAside, nil
}

// salvage ends the new journal with a new epoch, since no cursor can be trusted across the hole.
func (j *journal) salvage(epoch *Record) (setAside string, err error) {
	original, err := afero.ReadFile(j.fs, journalFile)
	if err != nil {
		return "", err
	}
	if setAside, err = damage.Keep(j.fs, journalFile, original); err != nil {
		return "", err
	}
	var intact []byte
	for line := range bytes.Lines(original) {
		if _, ok := decodeLine[Record](line); ok && bytes.HasSuffix(line, []byte("\n")) {
			intact = append(intact, line...)
		}
	}
	if intact, err = encodeLine(intact, epoch); err != nil {
		return "", err
	}
	if _, err := j.replaceLines(intact); err != nil {
		return "", err
	}
	if err := j.fs.Remove(markFile); err != nil && !rootfs.IsMissing(err) {
		return "", err
	}
	return setAside, rootfs.SyncDir(j.fs, ".")
}

// keepOddTail sets aside an unfinished last line that is not the start of a record, nor the zeros that a power cut leaves.
func (j *journal) keepOddTail() error {
	tail, err := io.ReadAll(io.NewSectionReader(j.file, j.size, math.MaxInt64-j.size))
	if err != nil || couldBeTorn(tail) {
		return err
	}
	if _, err := damage.Keep(j.fs, journalFile+"-tail", tail); err != nil {
		return err
	}
	return j.mend()
}

func couldBeTorn(tail []byte) bool {
	sum, body, _ := bytes.Cut(bytes.TrimRight(tail, "\x00"), []byte(" "))
	return len(sum) <= 8 && len(bytes.Trim(sum, "0123456789abcdef")) == 0 && (len(body) == 0 || body[0] == '{') &&
		!bytes.ContainsFunc(body, func(r rune) bool { return r < ' ' })
}

// mend finishes what a failure left undone. Nothing is appended until it has.
func (j *journal) mend() error {
	if j.file == nil {
		file, err := j.fs.OpenFile(journalFile, os.O_RDWR, 0o600)
		if err != nil {
			return err
		}
		j.file = file
	}
	if j.renamed {
		if err := rootfs.SyncDir(j.fs, "."); err != nil {
			return err
		}
		j.renamed = false
	}
	if j.torn {
		if err := j.file.Truncate(j.size); err != nil {
			return err
		}
		j.torn = false
	}
	if j.failed {
		if _, err := j.file.WriteAt(j.unflushed, j.size-int64(len(j.unflushed))); err != nil {
			return err
		}
		return j.flush()
	}
	return nil
}

func (j *journal) flush() error {
	err := j.file.Sync()
	if j.failed = err != nil; err == nil {
		j.unflushed = nil
	}
	return err
}

// append writes all of the records or none.
func (j *journal) append(records []*Record, flush bool) (err error) {
	lines := make([]byte, 0, len(records)*usualLineSize)
	for _, record := range records {
		if lines, err = encodeLine(lines, record); err != nil {
			return err
		}
	}
	if err := j.mend(); err != nil {
		return err
	}
	flush = flush || len(j.unflushed) >= maxUnflushed
	if _, err = j.file.WriteAt(lines, j.size); err == nil && flush {
		err = j.flush()
	}
	if err != nil {
		j.torn = true
		_ = j.mend() // else the next append does
		return err
	}
	if j.size += int64(len(lines)); !flush {
		j.unflushed = append(j.unflushed, lines...)
	}
	return nil
}

func (j *journal) close() error {
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}

// ErrJournalDamaged reports damage that came after Open, which would have repaired it.
var ErrJournalDamaged = errors.New("the journal is damaged")

// records reads the journal again. Damage since it was opened is an error, so that a rewrite never hides it.
func (j *journal) records() (all []*Record, err error) {
	if err := j.mend(); err != nil {
		return nil, err
	}
	content := make([]byte, j.size)
	if _, err := j.file.ReadAt(content, 0); errors.Is(err, io.EOF) {
		return nil, ErrJournalDamaged
	} else if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(content) {
		record, ok := decodeLine[Record](line)
		if !ok {
			return nil, ErrJournalDamaged
		}
		all = append(all, record)
	}
	return all, nil
}

// replace swaps in a journal of other records. After a failure it reports whether the swap took place all the same.
func (j *journal) replace(records []*Record) (swapped bool, err error) {
	var lines []byte
	for _, record := range records {
		if lines, err = encodeLine(lines, record); err != nil {
			return false, err
		}
	}
	return j.replaceLines(lines)
}

func (j *journal) replaceLines(lines []byte) (swapped bool, err error) {
	temp := rootfs.TempName(".", "journal")
	if err := rootfs.WriteNew(j.fs, temp, lines, 0o600); err != nil {
		return false, err
	}
	_ = j.close() // Windows cannot rename onto an open file
	j.file = nil
	if err := j.fs.Rename(temp, journalFile); err != nil {
		rootfs.Discard(j.fs, temp)
		return false, err
	}
	*j = journal{fs: j.fs, size: int64(len(lines)), renamed: true}
	return true, j.mend()
}
