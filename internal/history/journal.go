package history

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"strconv"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

// The journal is append-only text, one record a line:
//
//	CRC SP JSON LF
//
// CRC is the CRC-32 (IEEE) of the JSON, in eight hex digits.
const (
	journalFile   = "journal"
	usualLineSize = 336
)

type journal struct {
	file afero.File
	size int64 // of the whole records
	torn bool  // a failed append may have left bytes past size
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
	j = &journal{file: file}
	damaged, err := j.replay(replay)
	if err != nil {
		return nil, "", errors.Join(err, file.Close())
	}
	if !damaged {
		return j, "", nil
	}
	if err := file.Close(); err != nil {
		return nil, "", err
	}
	epoch := newEpoch()
	if setAside, err = salvage(fsys, epoch); err != nil {
		return nil, "", err
	}
	replay(epoch)
	j, _, err = openJournal(fsys, func(*Record) {})
	return j, setAside, err
}

// salvage ends the new journal with a new epoch, since no cursor can be trusted across the hole.
func salvage(fsys afero.Fs, epoch *Record) (setAside string, err error) {
	original, err := afero.ReadFile(fsys, journalFile)
	if err != nil {
		return "", err
	}
	setAside = journalFile + ".damaged-" + time.Now().UTC().Format("20060102T150405.000")
	if err := rootfs.WriteAtomic(fsys, setAside, original, 0o600); err != nil {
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
	return setAside, rootfs.WriteAtomic(fsys, journalFile, intact, 0o600)
}

// append writes all of the records or none.
func (j *journal) append(records []*Record, flush bool) (err error) {
	lines := make([]byte, 0, len(records)*usualLineSize)
	for _, record := range records {
		if lines, err = encodeLine(lines, record); err != nil {
			return err
		}
	}
	if j.torn {
		if err := j.file.Truncate(j.size); err != nil {
			return err
		}
		j.torn = false
	}
	if _, err = j.file.WriteAt(lines, j.size); err == nil && flush {
		err = j.file.Sync()
	}
	if err != nil {
		j.torn = j.file.Truncate(j.size) != nil
		return err
	}
	j.size += int64(len(lines))
	return nil
}

// records reads the journal again. Damage since it was opened is an error, so that a rewrite never hides it.
func (j *journal) records() (all []*Record, err error) {
	content := make([]byte, j.size)
	if _, err := j.file.ReadAt(content, 0); err != nil {
		return nil, err
	}
	for line := range bytes.Lines(content) {
		record, ok := decodeLine[Record](line)
		if !ok {
			return nil, errors.New("the journal is damaged; restart Tandem to repair it")
		}
		all = append(all, record)
	}
	return all, nil
}

// replace swaps in a journal of other records. After a failure it reports whether the swap took place all the same.
func (j *journal) replace(fsys afero.Fs, records []*Record) (swapped bool, err error) {
	var lines []byte
	for _, record := range records {
		if lines, err = encodeLine(lines, record); err != nil {
			return false, err
		}
	}
	temp := rootfs.TempName(".", "journal")
	if err := rootfs.WriteNew(fsys, temp, lines, 0o600); err != nil {
		return false, err
	}
	_ = j.file.Close() // Windows cannot rename onto an open file
	if err = fsys.Rename(temp, journalFile); err == nil {
		swapped, j.size, j.torn = true, int64(len(lines)), false
		err = rootfs.SyncDir(fsys, ".")
	} else {
		_ = fsys.Remove(temp)
	}
	file, openErr := fsys.OpenFile(journalFile, os.O_RDWR, 0o600)
	if openErr == nil {
		j.file = file
	}
	return swapped, errors.Join(err, openErr)
}
