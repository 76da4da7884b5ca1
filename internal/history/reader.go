package history

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"syscall"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/go-git/go-git/v5/plumbing/format/objfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

// catalogue says which pack holds each version, of the packs that have been read from. go-git's
// own storage asks every pack in turn, so a file's history would slow down as other files' grew.
type catalogue struct {
	known map[string]*indexedPack
	where map[plumbing.Hash]*indexedPack
}

type indexedPack struct {
	name  string // without an extension
	index *idxfile.MemoryIndex
}

func newCatalogue() catalogue {
	return catalogue{known: map[string]*indexedPack{}, where: map[plumbing.Hash]*indexedPack{}}
}

func newCache() cache.Object { return cache.NewObjectLRU(4 * maxDeltaSize) }

// ErrDamaged is the cause of a failure to read what should be there, when the disk has none to give.
var ErrDamaged = errors.New("the stored bytes are damaged or missing")

// isDiskError tells a disk that refuses from one that has the wrong bytes, or none.
func isDiskError(err error) bool {
	_, fromOS := errors.AsType[syscall.Errno](err)
	return fromOS && !rootfs.IsMissing(err) && !errors.Is(err, syscall.EINVAL) // which is a seek to where a damaged entry points
}

func (o *objects) get(version string) ([]byte, error) { return o.read(version, o.cache, true) }

// read checks the bytes against their name, so damage is never served as a version. Without recent it asks the disk alone.
// Only for a version that is expected does it search hard, and note a failure.
func (o *objects) read(version string, recent cache.Object, expected bool) (content []byte, err error) {
	if !plumbing.IsHash(version) {
		return nil, fmt.Errorf("read version %q: there is none", version)
	}
	o.readMu.Lock()
	defer o.readMu.Unlock()
	if content, err = checked(version)(o.readLoose(version)); err != nil {
		looseErr := err
		if content, err = o.readPacked(version, recent, expected); err != nil && isDiskError(looseErr) {
			err = looseErr
		}
	}
	if err == nil {
		o.unreadable.Delete(version)
		return content, nil
	}
	if !isDiskError(err) {
		if err = ErrDamaged; expected {
			o.unreadable.Store(version, true)
		}
	}
	return nil, fmt.Errorf("read version %s from %s: %w", version, o.dir, err)
}

func checked(version string) func([]byte, error) ([]byte, error) {
	return func(content []byte, err error) ([]byte, error) {
		if err == nil && Version(content) != version {
			return nil, ErrDamaged
		}
		return content, err
	}
}

func (o *objects) readLoose(version string) (_ []byte, err error) {
	file, err := o.open(looseName(version))
	if err != nil {
		return nil, err
	}
	defer file.blame(&err)
	defer file.Close()
	object, err := objfile.NewReader(file)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	if _, _, err := object.Header(); err != nil {
		return nil, err
	}
	return io.ReadAll(object)
}

func (o *objects) readPacked(version string, recent cache.Object, expected bool) ([]byte, error) {
	id, failure := plumbing.NewHash(version), ErrDamaged
	tried := map[string]bool{}
	try := func(pack *indexedPack) (content []byte, ok bool) {
		tried[pack.name] = true
		content, err := checked(version)(o.readFrom(pack, id, recent))
		if isDiskError(err) {
			failure = err
		}
		if err != nil && recent != nil {
			recent.Clear() // go-git keeps what it has half read
		}
		return content, err == nil
	}
	if pack := o.where[id]; pack != nil {
		if content, ok := try(pack); ok {
			return content, nil
		}
	}
	// Another program may have repacked, and another pack may have what this one has lost.
	names, err := o.packNames(func(_, _ fs.FileInfo) bool { return true })
	if err != nil {
		return nil, err
	}
	for _, isThorough := range []bool{false, expected} { // only a damaged index hides a version from mayHold
		for _, name := range names {
			if tried[name] || !isThorough && (o.known[name] != nil || !o.mayHold(name, id)) {
				continue
			}
			pack, err := o.enter(name)
			if tried[name] = true; isDiskError(err) {
				failure = err
			} else if err != nil {
				continue
			} else if has, _ := pack.index.Contains(id); has {
				if content, ok := try(pack); ok {
					o.where[id] = pack
					return content, nil
				}
			}
		}
	}
	return nil, failure
}

// mayHold looks into a pack's index without loading it, since loading all of a large history's would hold the first read up.
// An index has a header, 256 running counts of ids by their first byte, and then the ids in order.
func (o *objects) mayHold(name string, id plumbing.Hash) bool {
	const header, maxIDs = "\xfftOc\x00\x00\x00\x02", 1 << 16
	file, err := o.fs.Open(name + ".idx")
	if err != nil {
		return true
	}
	defer file.Close()
	head := make([]byte, len(header)+256*4)
	if _, err := file.ReadAt(head, 0); err != nil || !bytes.HasPrefix(head, []byte(header)) {
		return true
	}
	copy(head[len(header)-4:], "\x00\x00\x00\x00") // the count before the first
	counts := head[len(header)-4+4*int(id[0]):]
	from, to := int64(binary.BigEndian.Uint32(counts)), int64(binary.BigEndian.Uint32(counts[4:]))
	if to < from || to-from > maxIDs {
		return true
	}
	ids := make([]byte, int(to-from)*len(id))
	_, err = file.ReadAt(ids, int64(len(head))+from*int64(len(id)))
	return err != nil || bytes.Contains(ids, id[:])
}

func (o *objects) enter(name string) (*indexedPack, error) {
	if pack := o.known[name]; pack != nil {
		return pack, nil
	}
	pack, err := o.openPack(name)
	if err != nil {
		return nil, err
	}
	o.known[name] = pack
	return pack, pack.each(func(id plumbing.Hash) { o.where[id] = pack })
}

func (o *objects) openPack(name string) (*indexedPack, error) {
	content, err := afero.ReadFile(o.fs, name+".idx")
	if err != nil && !rootfs.IsMissing(err) {
		return nil, err
	}
	pack := &indexedPack{name: name}
	if pack.index, err = decodeIndex(content); err != nil {
		pack.index, err = o.reindex(name, content)
	}
	return pack, err
}

func (p *indexedPack) each(visit func(plumbing.Hash)) error {
	entries, err := p.index.Entries()
	if err != nil {
		return err
	}
	defer entries.Close()
	for {
		entry, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		visit(entry.Hash)
	}
}

// gitFile is a file as go-git wants it. It remembers a failure of the disk, which go-git would report as damage.
type gitFile struct {
	afero.File
	failure error
}

func (f *gitFile) Read(p []byte) (int, error) {
	n, err := f.File.Read(p)
	if isDiskError(err) {
		f.failure = err
	}
	return n, err
}

// blame puts that failure in the place of the error that came of it.
func (f *gitFile) blame(err *error) {
	if *err != nil && f.failure != nil {
		*err = f.failure
	}
}

func (*gitFile) Lock() error   { return errors.ErrUnsupported }
func (*gitFile) Unlock() error { return errors.ErrUnsupported }

func (o *objects) open(name string) (*gitFile, error) {
	file, err := o.fs.Open(name)
	return &gitFile{File: file}, err
}

func (o *objects) readFrom(pack *indexedPack, id plumbing.Hash, recent cache.Object) (_ []byte, err error) {
	file, err := o.open(pack.name + ".pack")
	if err != nil {
		return nil, err
	}
	defer file.blame(&err)
	if recent == nil {
		recent = newCache()
	}
	reader := packfile.NewPackfileWithCache(pack.index, nil, file, recent, 0)
	defer reader.Close()
	object, err := reader.Get(id)
	if err != nil {
		return nil, err
	}
	content, err := object.Reader()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return io.ReadAll(content)
}

// verifyPack reads every entry back from the disk, since the copies that it replaces are about to go.
func (o *objects) verifyPack(name string, entries []packEntry) error {
	pack, err := o.openPack(name)
	recent := newCache()
	for i := 0; i < len(entries) && err == nil; i++ {
		_, err = checked(entries[i].version)(o.readFrom(pack, plumbing.NewHash(entries[i].version), recent))
	}
	if err != nil {
		return fmt.Errorf("%s does not read back: %w", name, err)
	}
	return nil
}
