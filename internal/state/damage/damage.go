// Package damage keeps what was found damaged in a state directory, since a person may yet
// get something out of it. The kept files are also the report, which lasts until they are deleted.
package damage

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

const (
	infix = ".damaged-"
	stamp = "20060102T150405.000"
)

// Keep saves the damaged content of the entry name as ENTRY.damaged-TIME, at the top of the state directory
// fsys. The entry is then the caller's to replace.
func Keep(fsys afero.Fs, name string, content []byte) (kept string, err error) {
	kept = freeName(fsys, name)
	return kept, rootfs.WriteAtomic(fsys, kept, content, 0o600)
}

// SetAside is Keep by a rename, which needs no space.
func SetAside(fsys afero.Fs, name string) error {
	if err := fsys.Rename(name, freeName(fsys, name)); err != nil {
		return err
	}
	return rootfs.SyncDir(fsys, ".")
}

func freeName(fsys afero.Fs, name string) string {
	for at := time.Now().UTC(); ; at = at.Add(time.Millisecond) {
		kept := strings.ReplaceAll(name, "/", "-") + infix + at.Format(stamp)
		if _, err := fsys.Stat(kept); err != nil {
			return kept
		}
	}
}

// Kept is a file that Keep or SetAside made.
type Kept struct {
	// Entry is the one at the top of the state directory that it was, or was in.
	Entry string
	// Path is an OS path.
	Path string
	Time time.Time
	// Earlier counts the entry's others.
	Earlier int
}

// List returns the latest of each entry in the state directory dir, an OS path.
func List(dir string) (found []Kept) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		name, when, _ := strings.Cut(file.Name(), infix)
		at, err := time.Parse(stamp, when)
		if err != nil {
			continue
		}
		if top, _, _ := strings.Cut(name, "-"); path.Ext(top) == ".git" {
			name = top
		}
		kept := Kept{Entry: name, Path: filepath.Join(dir, file.Name()), Time: at}
		if last := len(found) - 1; last >= 0 && found[last].Entry == name {
			if found[last].Time.After(at) {
				kept = found[last]
			}
			kept.Earlier, found = found[last].Earlier+1, found[:last]
		}
		found = append(found, kept)
	}
	slices.SortFunc(found, func(a, b Kept) int { return a.Time.Compare(b.Time) })
	return found
}

// NoteLoss is Keep for an entry of which nothing is left to keep. One note is enough.
func NoteLoss(fsys afero.Fs, entry string) error {
	noted, err := Has(fsys, entry)
	if err == nil && !noted {
		_, err = Keep(fsys, entry, nil)
	}
	return err
}

// Has reports whether something is kept of an entry.
func Has(fsys afero.Fs, entry string) (bool, error) {
	files, err := afero.ReadDir(fsys, ".")
	return slices.ContainsFunc(files, func(file os.FileInfo) bool { return strings.HasPrefix(file.Name(), entry+infix) }), err
}

var consequences = map[string]string{
	"journal":         "some of its records may be lost",
	"journal-tail":    "it was cut off; no acknowledged change is known to be lost",
	"history.git":     "what could be was made again; `tandem doctor --verify` says whether versions are lost",
	"audit":           "some reads and refusals are missing from the log",
	"removing":        "the last prune or purge may be unfinished, and should be run again",
	"state.json":      "it was made again",
	"claims.json":     "agents' tool calls that were under way are booked to user",
	"connect.json":    "`tandem connect --remove` may take out settings that were there before",
	"trust.json":      "git has to be allowed again, with `tandem trust`",
	"allowed.json":    "actions, triggers, grants and tracking have to be allowed again, with `tandem trust`",
	"triggers.json":   "triggers start from the present, and what they had yet to run is not run",
	"protected.json":  "what was taken out of `protect` is no longer protected",
	"forwarded.json":  "the events since the daemon last ran are not forwarded",
	"merging.json":    "the next sync starts its merge afresh",
	"settings.yaml":   "nothing stands in for a broken tandem.yaml until that has parsed again",
	"unfinished.json": "an undo, a restore, a move or a removal that a crash cut off is not finished; `tandem log` shows how far it came",
	"token":           "there is a new one, and every browser is logged out",
	"logins.json":     "every browser is logged out",
	"tokens.json":     "no earlier named token works",
	"shares.json":     "no earlier shared link works",
}

// Kind is the type of its warning.
func (k Kept) Kind() string {
	if strings.HasPrefix(k.Entry, "journal") {
		return "damaged_journal"
	}
	return "damaged_state"
}

// Message says what was damaged, and what follows from that.
func (k Kept) Message() string {
	return "the state's " + k.Entry + " was damaged or lost, and " + cmp.Or(consequences[k.Entry], "nothing depends on it") +
		"; the folder's files are not affected; what was left of it is kept as " + k.Path
}

// Fix says what to do about it.
func (k Kept) Fix() string {
	if k.Earlier > 0 {
		return "Check the disk. Then delete that copy and the others like it, which ends this warning."
	}
	return "Check the disk. Then delete that copy, which ends this warning."
}
