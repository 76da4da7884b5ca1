package history

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path/filepath"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

// The checks in this file repair nothing and need no lock. They hold one line, or one version, in memory at a time.

// Condition is what Verify finds.
type Condition struct {
	// Intact and Damaged count the journal's lines.
	Intact, Damaged int
	// Lost counts the changes that are missing from its end.
	Lost int
}

// Verify checks the sums in the journal of the state directory dir. An unfinished
// last line, from a crash or an append under way, does not count.
func Verify(dir string) (c Condition, err error) {
	fsys := afero.NewBasePathFs(afero.NewOsFs(), dir)
	reached, seq, decoder := readMark(fsys), uint64(0), newQuickDecoder()
	err = eachLine(fsys, journalFile, func(line []byte) error {
		if r, ok := decoder.decodeLine(line); ok {
			c.Intact, seq = c.Intact+1, max(seq, r.Seq)
		} else {
			c.Damaged++
		}
		return nil
	})
	c.Lost = int(max(reached, seq) - seq)
	return c, err
}

func eachLine(fsys afero.Fs, name string, visit func(line []byte) error) error {
	file, err := fsys.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	for lines := bufio.NewReaderSize(file, 1<<16); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(line); err != nil {
			return err
		}
	}
}

// Contents is what VerifyContents finds.
type Contents struct {
	// Versions counts those that history should hold, and Lost those of them that cannot be read.
	Versions, Lost int
	// Affected is the first of the records that name a lost version, and More counts the rest.
	Affected []Affected
	More     int
	Packs    int
	// Files names, within the state directory, those that are damaged in themselves, whether or not a version is lost by it.
	Files []string
}

// Affected is a use of a lost version.
type Affected struct {
	Path, Version string
	// Kind and Seq are the record's. For a conflict ID is set, and for a base Actor.
	Kind      Kind
	Seq       uint64
	ID, Actor string
}

const maxAffected = 1000

// VerifyContents reads back every version that the journal says is held, and checks the sums of the packs and the audit.
func VerifyContents(ctx context.Context, dir string) (c Contents, err error) {
	fsys, err := rootfs.Open(dir)
	if err != nil {
		return c, err
	}
	defer fsys.Close()
	o := newObjects(fsys, dir)
	o.readOnly = true
	readable := map[plumbing.Hash]bool{}
	err = eachRecord(ctx, fsys, func(r *Record) {
		id := plumbing.NewHash(r.holds())
		if _, seen := readable[id]; !seen && r.holds() != "" {
			_, err := o.get(r.holds())
			readable[id] = err == nil
		}
	})
	if c.Versions = len(readable); err == nil {
		err = c.findAffected(ctx, o, readable)
	}
	if err == nil {
		err = c.checkFiles(ctx, o)
	}
	return c, err
}

// holds returns the version of which r says that its bytes are stored, or "". It agrees with apply.
func (r *Record) holds() string {
	switch {
	case r.Kind == Conflict && r.Sides != nil && !r.Pruned:
		return r.Sides.Incoming
	case r.Kind == Stored, r.Kind == Draft, (r.Kind == Add || r.Kind == Change) && !r.Unstored:
		return r.Version
	}
	return ""
}

func eachRecord(ctx context.Context, fsys afero.Fs, visit func(*Record)) error {
	decoder := newQuickDecoder()
	return eachLine(fsys, journalFile, func(line []byte) error {
		if r, ok := decoder.decodeLine(line); ok {
			visit(r)
		}
		return ctx.Err()
	})
}

// findAffected looks again, since a prune or a repack may have been at work meanwhile.
func (c *Contents) findAffected(ctx context.Context, o *objects, readable map[plumbing.Hash]bool) error {
	maps.DeleteFunc(readable, func(_ plumbing.Hash, ok bool) bool { return ok })
	if len(readable) == 0 {
		return nil
	}
	lost := map[string]bool{}
	err := eachRecord(ctx, o.fs, func(r *Record) {
		id := plumbing.NewHash(r.holds())
		if _, suspect := readable[id]; suspect {
			delete(readable, id)
			if _, err := o.get(r.holds()); err != nil {
				lost[r.holds()] = true
			}
		}
	})
	if c.Lost = len(lost); err != nil {
		return err
	}
	return eachRecord(ctx, o.fs, func(r *Record) {
		versions := []string{r.Version}
		if r.Sides != nil {
			versions = append(versions, r.Sides.Base, r.Sides.Incoming)
		}
		for _, version := range versions {
			if lost[version] && len(c.Affected) < maxAffected {
				c.Affected = append(c.Affected, Affected{Path: r.Path, Version: version, Kind: r.Kind, Seq: r.Seq, ID: r.ID, Actor: r.Actor})
			} else if lost[version] {
				c.More++
			}
		}
	})
}

func (c *Contents) checkFiles(ctx context.Context, o *objects) error {
	for _, f := range fixtures {
		if content, _ := afero.ReadFile(o.fs, f.name); !f.isIn(content) {
			c.Files = append(c.Files, f.name)
		}
	}
	packs, err := o.packNames(func(_, _ fs.FileInfo) bool { return true })
	if c.Packs = len(packs); err != nil {
		return err
	}
	for _, pack := range packs {
		packErr, indexErr := checkTrailer(o.fs, pack+".pack"), checkTrailer(o.fs, pack+".idx")
		if _, err := o.fs.Stat(pack + ".pack"); rootfs.IsMissing(err) {
			continue // it has just been repacked
		}
		if packErr != nil {
			c.Files = append(c.Files, pack+".pack")
		}
		if indexErr != nil {
			c.Files = append(c.Files, pack+".idx")
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	if list, err := afero.ReadFile(o.fs, removalFile); err == nil && !isRemovalList(list) {
		c.Files = append(c.Files, removalFile)
	}
	err = eachLine(o.fs, auditFile, func(line []byte) error {
		if _, ok := checkedBody(line); !ok {
			return ErrDamaged
		}
		return ctx.Err()
	})
	if err != nil && !rootfs.IsMissing(err) {
		c.Files = append(c.Files, auditFile)
	}
	return ctx.Err()
}

// WrittenPaths returns the OS paths in the state directory dir that must be writable to record a change.
func WrittenPaths(dir string) []string {
	return []string{filepath.Join(dir, journalFile), filepath.Join(dir, objectsDir), filepath.Join(dir, packDir)}
}
