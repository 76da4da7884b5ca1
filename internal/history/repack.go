package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

const (
	// maxPackSize bounds the memory that writing a pack takes.
	maxPackSize = 32 << 20
	// From manyLoose objects, or manySmallPacks, packing is worth its while.
	manyLoose      = 64
	manySmallPacks = 16
	// A small pack has an index of about 900 objects at most, and is no larger than this.
	smallIndexSize = 26 << 10
	smallPackSize  = 4 << 20
)

// source is a file that holds versions: a loose object, or a pack without its extension.
type source struct {
	name     string
	isPack   bool
	versions []string
}

// Pack gathers loose objects and small packs, if there are many, and stores the
// versions of a file as deltas. Reads and writes go on meanwhile.
func (h *History) Pack(ctx context.Context) error {
	o := h.objects
	o.packMu.Lock()
	defer o.packMu.Unlock()
	loose, err := o.loose()
	if err != nil {
		return err
	}
	if len(loose) < manyLoose {
		loose = nil
	}
	small, err := o.packs(func(index, pack fs.FileInfo) bool {
		return index.Size() <= smallIndexSize && pack.Size() <= smallPackSize
	}, manySmallPacks)
	if err != nil {
		return err
	}
	if len(loose) > 0 { // else it would come to list all that a daemon has ever written
		o.readMu.Lock()
		o.catalogue = newCatalogue()
		o.readMu.Unlock()
	}
	return h.repack(ctx, append(loose, small...), nil)
}

// IsCrowded guesses from one of the 256 directories whether there are a thousand loose objects, as git does.
func (h *History) IsCrowded() bool {
	sample, _ := afero.ReadDir(h.fs, objectsDir+"/17")
	return len(sample) >= 4
}

func (o *objects) all() ([]source, error) {
	loose, looseErr := o.loose()
	packs, packsErr := o.packs(func(_, _ fs.FileInfo) bool { return true }, 0)
	return append(loose, packs...), errors.Join(looseErr, packsErr)
}

func (o *objects) loose() (found []source, err error) {
	dirs, err := afero.ReadDir(o.fs, objectsDir)
	for _, dir := range dirs {
		if len(dir.Name()) != 2 {
			continue
		}
		files, err := afero.ReadDir(o.fs, path.Join(objectsDir, dir.Name()))
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			if version := dir.Name() + file.Name(); len(version) == len(Version(nil)) {
				found = append(found, source{name: looseName(version), versions: []string{version}})
			}
		}
	}
	return found, err
}

func (o *objects) packNames(wanted func(index, pack fs.FileInfo) bool) (names []string, err error) {
	files, err := afero.ReadDir(o.fs, packDir)
	for _, file := range files {
		stem, isPack := strings.CutSuffix(path.Join(packDir, file.Name()), ".pack")
		if !isPack {
			continue
		}
		i, hasIndex := slices.BinarySearchFunc(files, path.Base(stem)+".idx", func(f fs.FileInfo, name string) int { return strings.Compare(f.Name(), name) })
		if !hasIndex || wanted(files[i], file) { // openPack makes the index again
			names = append(names, stem)
		}
	}
	return names, err
}

// packs lists the wanted ones, unless there are fewer than atLeast.
func (o *objects) packs(wanted func(index, pack fs.FileInfo) bool, atLeast int) (found []source, err error) {
	names, err := o.packNames(wanted)
	if err != nil || len(names) < atLeast {
		return nil, err
	}
	for _, name := range names {
		s := source{name: name, isPack: true}
		pack, err := o.openPack(name)
		if err == nil {
			err = pack.each(func(id plumbing.Hash) { s.versions = append(s.versions, id.String()) })
		}
		if err != nil {
			return nil, fmt.Errorf("read %s.pack: %w", name, err)
		}
		found = append(found, s)
	}
	return found, nil
}

// repack copies what the sources hold, but for drop, into new packs, and then
// removes them. A source with a version that cannot be read stays, and is reported.
// The caller holds packMu.
func (h *History) repack(ctx context.Context, sources []source, drop map[string]bool) (err error) {
	if len(sources) == 0 {
		return nil
	}
	o, wanted := h.objects, map[string]bool{}
	for _, s := range sources {
		for _, version := range s.versions {
			wanted[version] = !drop[version]
		}
	}
	maps.DeleteFunc(wanted, func(_ string, keep bool) bool { return !keep })
	order, written, pack := h.byFile(wanted), map[string]bool{}, &packBuilder{}
	var damage error
	for i, next := range order {
		if err := ctx.Err(); err != nil {
			return err
		}
		if content, err := o.get(next.version); err != nil {
			damage = err
		} else {
			pack.add(Blob{Version: next.version, Content: content}, i > 0 && order[i-1].path == next.path)
			delete(wanted, next.version)
		}
		if len(pack.entries) > 0 && (i == len(order)-1 || pack.body.Len() >= maxPackSize) {
			name, err := o.putPack(pack)
			if err == nil {
				err = o.verifyPack(name, pack.entries)
			}
			if err != nil {
				return err
			}
			written[name], pack = true, &packBuilder{}
		}
	}
	return errors.Join(damage, o.remove(slices.DeleteFunc(sources, func(s source) bool {
		return written[s.name] || slices.ContainsFunc(s.versions, func(version string) bool { return wanted[version] })
	})))
}

type placedVersion struct {
	version, path string
	seq           uint64
}

// byFile orders versions so that those of one file are neighbours, the newest first: it is read most.
func (h *History) byFile(versions map[string]bool) []placedVersion {
	placed := make(map[string]placedVersion, len(versions))
	for version := range versions {
		placed[version] = placedVersion{version: version}
	}
	// Loose objects are recent, and a draft is nowhere to be found, so the search is in proportion to their number.
	left := keptWhole + 16*len(versions)
	for r := range h.Newest() {
		if left--; left < 0 {
			break
		} else if versions[r.Version] && placed[r.Version].seq == 0 {
			placed[r.Version] = placedVersion{r.Version, r.Path, r.Seq}
		}
	}
	return slices.SortedFunc(maps.Values(placed), func(a, b placedVersion) int {
		return cmp.Or(strings.Compare(a.path, b.path), cmp.Compare(b.seq, a.seq), strings.Compare(a.version, b.version))
	})
}

func (o *objects) remove(sources []source) error {
	dirs := map[string]bool{}
	for _, s := range sources {
		names := []string{s.name}
		if s.isPack {
			names = []string{packDir + "/multi-pack-index", s.name + ".pack"}
		}
		if err := o.unlink(names); err != nil {
			return err
		}
		dirs[path.Dir(s.name)] = true
	}
	for dir := range dirs {
		if err := rootfs.SyncDir(o.fs, dir); err != nil {
			return err
		}
	}
	// Only now, since a pack without its index counts as damage. Git may have added the others.
	for _, s := range sources {
		if s.isPack {
			for _, ext := range []string{".idx", ".rev", ".bitmap"} {
				rootfs.Discard(o.fs, s.name+ext)
			}
		}
	}
	return nil
}

func (o *objects) unlink(names []string) error {
	o.readMu.Lock()
	defer o.readMu.Unlock()
	if len(names) > 1 { // a pack, which the catalogue may list
		o.catalogue = newCatalogue()
		o.cache.Clear()
	}
	for _, name := range names {
		if err := o.fs.Remove(name); err != nil && !rootfs.IsMissing(err) {
			return err
		}
	}
	return nil
}
