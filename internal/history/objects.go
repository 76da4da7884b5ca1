package history

import (
	"bytes"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/spf13/afero"
	"golang.org/x/sync/errgroup"

	"github.com/tandem/tandem/internal/rootfs"
)

const (
	// RepoDir is the bare repository, inside the state directory.
	RepoDir    = "history.git"
	objectsDir = RepoDir + "/objects"
	packDir    = objectsDir + "/pack"

	// packThreshold is the batch size from which one pack beats a flush per object.
	packThreshold = 32
)

// Blob is one version of a file.
type Blob struct {
	Version string
	Content []byte
	// Trusted spares the reading back of a version that is held already.
	Trusted bool
	// Placed, if set, may be called once all that is left to do is to flush a directory.
	Placed func()
}

// objects is the blob store. go-git does the formats, but not the files, which it never flushes.
type objects struct {
	fs  afero.Fs
	dir string

	// packMu is held by whoever moves or removes objects.
	packMu sync.Mutex

	readMu sync.Mutex
	catalogue
	cache cache.Object

	// readOnly is set for one who does not hold the state directory's lock.
	readOnly bool
	// suspect is set when something had to be made again.
	suspect atomic.Bool
	// unreadable has the versions whose last reading failed.
	unreadable sync.Map
}

func newObjects(fsys afero.Fs, dir string) *objects {
	return &objects{fs: fsys, dir: filepath.Join(dir, RepoDir), catalogue: newCatalogue(), cache: newCache()}
}

// put returns once the blobs are on the disk.
func (o *objects) put(blobs []Blob) error {
	if mender, ok := o.fs.(*rootfs.FS); ok {
		mender.Mend()
	}
	if len(blobs) >= packThreshold {
		pack := builders.Get().(*packBuilder)
		defer builders.Put(pack)
		defer pack.reset()
		for _, blob := range blobs {
			pack.add(blob, false)
		}
		_, err := o.putPack(pack)
		return err
	}
	if len(blobs) == 1 {
		return o.putLoose(blobs[0])
	}
	var group errgroup.Group // flushes that overlap share a commit of the file system's journal
	for _, blob := range blobs {
		group.Go(func() error { return o.putLoose(blob) })
	}
	return group.Wait()
}

var builders = sync.Pool{New: func() any { return new(packBuilder) }}

func (o *objects) putLoose(blob Blob) error {
	var object bytes.Buffer
	deflate(&object, blobHeader(int64(len(blob.Content))), blob.Content)
	return o.install(looseName(blob.Version), object.Bytes(), blob.Placed)
}

func looseName(version string) string { return path.Join(objectsDir, version[:2], version[2:]) }

// install keeps the temporary file out of the repository, where git would call it garbage.
func (o *objects) install(name string, content []byte, placed func()) error {
	if err := rootfs.MakeDirs(o.fs, path.Dir(name), 0o700); err != nil {
		return err
	}
	temp := rootfs.TempName(".", "object")
	if err := rootfs.WriteNew(o.fs, temp, content, 0o600); err != nil {
		return err
	}
	if err := o.fs.Rename(temp, name); err != nil {
		rootfs.Discard(o.fs, temp)
		return err
	}
	if placed != nil {
		placed()
	}
	return rootfs.SyncDir(o.fs, path.Dir(name))
}
