package history

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"io"

	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/state/damage"
)

// checkTrailer checks the SHA-1 with which a pack, and an index too, ends.
func checkTrailer(fsys afero.Fs, name string) error {
	file, err := fsys.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	sum := sha1.New()
	if _, err := io.CopyN(sum, file, max(info.Size()-sha1.Size, 0)); err != nil {
		return err
	}
	trailer, err := io.ReadAll(file)
	if err == nil && !bytes.Equal(trailer, sum.Sum(nil)) {
		return ErrDamaged
	}
	return err
}

func decodeIndex(content []byte) (*idxfile.MemoryIndex, error) {
	end := max(len(content)-sha1.Size, 0)
	index := idxfile.NewMemoryIndex()
	if sum := sha1.Sum(content[:end]); !bytes.Equal(content[end:], sum[:]) || idxfile.NewDecoder(bytes.NewReader(content)).Decode(index) != nil {
		return nil, ErrDamaged
	}
	return index, nil
}

func encodeIndex(entries *idxfile.Writer) ([]byte, error) {
	table, err := entries.Index()
	if err != nil {
		return nil, err
	}
	var index bytes.Buffer
	_, err = idxfile.NewEncoder(&index).Encode(table)
	return index.Bytes(), err
}

// reindex makes a pack's index again from the pack, which has all that it takes.
func (o *objects) reindex(name string, damaged []byte) (*idxfile.MemoryIndex, error) {
	if err := checkTrailer(o.fs, name+".pack"); err != nil {
		return nil, err
	}
	file, err := o.fs.Open(name + ".pack")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var entries idxfile.Writer
	parser, err := packfile.NewParser(packfile.NewScanner(file), &entries)
	if err == nil {
		_, err = parser.Parse()
	}
	if err != nil {
		return nil, errors.Join(ErrDamaged, err)
	}
	index, err := encodeIndex(&entries)
	if err != nil {
		return nil, err
	}
	if !o.readOnly { // if the disk refuses, this is done again next time
		if _, err := damage.Keep(o.fs, name+".idx", damaged); err == nil {
			_ = o.install(name+".idx", index, nil)
		}
	}
	return decodeIndex(index)
}
