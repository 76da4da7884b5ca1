// Package state finds and locks a workspace's private directory, which lives
// outside the folder so that it survives `rm -rf` and no sync service touches it.
package state

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/state/layout"
)

// Format is the layout that this version reads and writes.
const Format = 1

// TrustFile holds what the owner has allowed on this machine.
const TrustFile = "trust.json"

const (
	manifestFile = "state.json"
	// clockTick bounds how far a file's timestamp lags the clock.
	clockTick = 16 * time.Millisecond
)

var (
	// ErrLocked reports that another process has the workspace open.
	ErrLocked = errors.New("another process has this workspace open")
	// ErrNewer reports state that a later version of Tandem wrote.
	ErrNewer = errors.New("the state is from a newer version of Tandem")
	// ErrDamaged reports a manifest that cannot be read. Acquire makes it again.
	ErrDamaged = errors.New("is damaged")
)

// Manifest says which folder a state directory belongs to.
type Manifest struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
	// Created is later than the change time of every file that the folder then held.
	Created time.Time `json:"created"`
	Root    string    `json:"root"`
	Identity
}

// Identity recognises a folder after a move. Inodes are reused; with the birth
// time, a new folder cannot inherit the history of a deleted one.
type Identity struct {
	Device uint64 `json:"device"`
	Inode  uint64 `json:"inode"`
	Born   int64  `json:"born"`
}

// Identify returns the identity of the directory at root, which is zero if there is none.
func Identify(root string) Identity {
	info, err := os.Stat(root)
	if err != nil {
		return Identity{}
	}
	details := rootfs.DetailsOf(info)
	return Identity{Device: details.Device, Inode: details.Inode, Born: rootfs.BirthTime(root)}
}

// Base returns the directory that holds every workspace's state: override, else
// TANDEM_STATE_DIR, else the user's state directory.
func Base(override string) (string, error) {
	base, err := override, error(nil)
	if base == "" {
		if base, err = layout.Base(); err != nil {
			return "", fmt.Errorf("find the state directory: %w; set TANDEM_STATE_DIR", err)
		}
	}
	base, err = filepath.Abs(base)
	return rootfs.Canonical(base), err
}

// Exists reports whether there is state under the path root.
func Exists(base, root string) bool {
	_, err := os.Stat(filepath.Join(layout.Dir(base, root), manifestFile))
	return err == nil
}

// Locked reports whether some process has the workspace at root open.
func Locked(base, root string) bool {
	lock := flock.New(filepath.Join(Find(base, root), layout.LockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	acquired, err := lock.TryRLock()
	return err == nil && !acquired
}

// Find returns the state directory of root, a canonical path. It need not exist yet.
func Find(base, root string) string {
	dir, identity := layout.Dir(base, root), Identify(root)
	if Exists(base, root) || identity.Inode == 0 {
		return dir
	}
	others, _ := os.ReadDir(base)
	for _, other := range others {
		candidate := filepath.Join(base, other.Name())
		if m, err := readManifest(candidate); (err == nil || errors.Is(err, ErrNewer)) && m.Identity == identity {
			return candidate
		}
	}
	return dir
}

func readManifest(dir string) (m Manifest, err error) {
	name := filepath.Join(dir, manifestFile)
	content, err := os.ReadFile(name)
	if err != nil {
		return m, err
	}
	// A newer format may give the other fields other types; the number is read regardless.
	if err = json.Unmarshal(content, &m); m.Format == 0 { // even from what is left of a damaged file
		_, _ = fmt.Sscanf(strings.Join(strings.Fields(string(content)), ""), `{"format":%d`, &m.Format)
	}
	switch {
	case m.Format > Format:
		return m, fmt.Errorf("%w: %s has format %d, and this one reads %d", ErrNewer, dir, m.Format, Format)
	case err != nil || m.Format < 1 || m.ID == "":
		return m, fmt.Errorf("%s %w", name, ErrDamaged)
	}
	return m, nil
}

// Dir is a state directory that this process holds the lock of.
type Dir struct {
	Path     string
	FS       *rootfs.FS
	Manifest Manifest
	// Relocated is set when the folder is not on the device where it was last seen.
	Relocated bool
	// LastLooked is when an earlier process last knew all of the folder.
	LastLooked time.Time

	lock *flock.Flock
}

// Acquire locks the state of root, creating it if need be. It does not wait: it
// fails with ErrLocked.
func Acquire(base, root string) (_ *Dir, err error) {
	d := &Dir{Path: Find(base, root)}
	if _, err := readManifest(d.Path); errors.Is(err, ErrNewer) {
		return nil, err // before the lock file is made, so that it stays untouched
	}
	if err := makeDurably(d.Path); err != nil {
		return nil, err
	}
	d.lock = flock.New(filepath.Join(d.Path, layout.LockFile))
	if locked, err := d.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, ErrLocked
	}
	defer func() {
		if err != nil {
			_ = d.Close()
		}
	}()
	// A moved folder takes its state along, so that a new folder at the old path starts afresh.
	if own := layout.Dir(base, root); d.Path != own {
		_, _ = os.Remove(filepath.Join(own, TrustFile)), os.Remove(own) // all that `init` leaves of a folder that was never opened
		if err := os.Rename(d.Path, own); err != nil {
			return nil, err
		}
		d.Path = own
	}
	if d.FS, err = rootfs.Open(d.Path); err != nil {
		return nil, err
	}
	if info, err := d.FS.Stat(layout.LockFile); err == nil {
		d.LastLooked = info.ModTime()
	}
	d.Manifest, err = readManifest(d.Path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrDamaged) {
		err = d.create(root)
	}
	if err != nil {
		return d, err
	}
	d.Relocated = d.Manifest.Device != Identify(root).Device
	for _, name := range Damaged(d.Path) {
		if err := damage.SetAside(d.FS, name); err != nil {
			return d, err
		}
	}
	return d, Withdraw(d.Path) // a killed daemon leaves its address behind
}

// makeDurably is os.MkdirAll for a state directory, which a power cut must not take with all that was flushed into it.
func makeDurably(dir string) error {
	existing := rootfs.Nearest(dir)
	if info, err := os.Stat(existing); err != nil || existing == dir || !info.IsDir() {
		return os.MkdirAll(dir, 0o700)
	}
	fsys, err := rootfs.Open(existing)
	if err != nil {
		return os.MkdirAll(dir, 0o700) // it may be writable without being readable
	}
	below, _ := rootfs.Inside(existing, dir)
	return errors.Join(fsys.MkdirAll(filepath.ToSlash(below), 0o700), fsys.Close())
}

func (d *Dir) create(root string) error {
	d.Manifest = Manifest{Format: Format, ID: strings.ToLower(rand.Text()[:8]), Created: time.Now().UTC()}
	time.Sleep(clockTick) // from here on, a changed file is stamped later than Created
	if _, err := d.FS.Stat(layout.JournalFile); err == nil {
		return d.noteLostManifest()
	}
	if err := damage.SetAside(d.FS, manifestFile); err != nil && !rootfs.IsMissing(err) {
		return err
	}
	parent, err := rootfs.Open(filepath.Dir(d.Path))
	if err != nil {
		return err
	}
	if err := errors.Join(rootfs.SyncDir(parent, "."), parent.Close()); err != nil {
		return err
	}
	return d.Claim(root)
}

// noteLostManifest leaves the writing of the new one to Claim. The folder counts as
// Relocated until then, so that an unmounted disk is not taken for a mass deletion.
func (d *Dir) noteLostManifest() error {
	if err := damage.SetAside(d.FS, manifestFile); !rootfs.IsMissing(err) {
		return err
	}
	return damage.NoteLoss(d.FS, manifestFile)
}

// Claim records the directory now at root as the one that this state belongs to.
func (d *Dir) Claim(root string) error {
	m := d.Manifest
	m.Root, m.Identity = root, Identify(root)
	if m == d.Manifest {
		return nil
	}
	if err := WriteJSON(d.Path, manifestFile, m); err != nil {
		return err
	}
	d.Manifest.Root, d.Manifest.Identity = m.Root, m.Identity
	return nil
}

// Recreate makes the folder root again, if it has state and has gone from a disk that is still there.
func Recreate(base, root string) error {
	m, err := readManifest(layout.Dir(base, root))
	if err != nil {
		return err
	}
	if Identify(rootfs.Nearest(root)).Device != m.Device {
		return errors.New("the disk that it was on is not mounted")
	}
	return os.MkdirAll(root, 0o777)
}

// Looked sets the next process's LastLooked. It is only a hint, so a failure does not matter.
func (d *Dir) Looked() { _ = d.FS.Chtimes(layout.LockFile, time.Now(), time.Now()) }

// Close releases the lock.
func (d *Dir) Close() error {
	var err error
	if d.FS != nil {
		err = d.FS.Close()
	}
	return errors.Join(err, d.lock.Close())
}
