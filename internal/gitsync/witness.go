package gitsync

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

const (
	// witnessPatience bounds all that is asked about one batch of changes.
	witnessPatience = 5 * time.Second
	// A checkout holds the index's lock while it writes. One that is older than maxCheckout was left behind.
	shortCheckout, maxCheckout = 300 * time.Millisecond, time.Minute
	// reflogLead allows for the reflog having the time at which a command began.
	reflogLead = 3 * time.Second
	// mergeEnd is more than a merge takes from writing its index to moving HEAD.
	mergeEnd = 50 * time.Millisecond
	// clockTick bounds how far a file's time lags the clock.
	clockTick = 16 * time.Millisecond
	// maxMoves is how many of HEAD's latest moves are looked at.
	maxMoves = 64
)

// Witness tells git's writes by what git itself has recorded. Git writes its index
// after the files, so a save that is newer than that costs two calls of stat.
type Witness struct{}

// ByGit implements workspace.Witness. In doubt it says no.
func (Witness) ByGit(root string, sightings []workspace.Sighting) []bool {
	verdicts := make([]bool, len(sightings))
	r, ok := findRepo(root)
	if !ok {
		return verdicts
	}
	ctx, cancel := context.WithTimeout(context.Background(), witnessPatience)
	defer cancel()
	q := inquiry{git: git{repo: r, ctx: ctx}, sightings: sightings, verdicts: verdicts, open: map[string]int{}}
	patience := shortCheckout
	if slices.ContainsFunc(sightings, func(s workspace.Sighting) bool { return s.Version == "" }) {
		patience = time.Second // a removal leaves nothing to judge until git is done
	}
	locked := r.awaitLock(patience) && time.Since(modified(r.file("index.lock"))) < maxCheckout
	indexed := modified(r.file("index"))
	for i, s := range sightings {
		if s.Version == "" && !indexed.Before(s.Since.Add(-time.Second)) || s.Version != "" && (locked || !indexed.Before(s.Changed)) && q.isNewFile(s) {
			q.open[r.pathOf(s.Path)] = i
		}
	}
	q.askReflog()
	for gitPath, i := range q.open {
		if sightings[i].Version == "" {
			delete(q.open, gitPath)
		}
	}
	undecided := q.askIndex()
	q.askObjects(locked)
	// A merge that is just ending has yet to say so in the reflog.
	if len(undecided) > 0 && time.Since(indexed) < shortCheckout {
		time.Sleep(mergeEnd)
		q.open = undecided
		q.askReflog()
	}
	return verdicts
}

type inquiry struct {
	git
	sightings []workspace.Sighting
	verdicts  []bool
	// open maps the paths that are still in question to their sightings.
	open map[string]int
}

func (q inquiry) convict(gitPath string) {
	if i, ok := q.open[gitPath]; ok {
		q.verdicts[i] = true
		delete(q.open, gitPath)
	}
}

// isNewFile is false for a file that was written in place, which git never does.
func (q inquiry) isNewFile(s workspace.Sighting) bool {
	name := q.onDisk(q.pathOf(s.Path))
	info, err := os.Lstat(name)
	if err != nil {
		return true
	}
	const slowDisk = 100 * time.Nanosecond // for each byte
	born := rootfs.BirthTime(name)
	return born == 0 || s.Changed.Sub(time.Unix(0, born)) < 50*time.Millisecond+time.Duration(info.Size())*slowDisk
}

// askIndex finds what leaves HEAD where it is, such as `git restore`, and a merge that has stopped.
// It returns the files that are as old as their blobs, which `git add` and a merge both leave.
func (q inquiry) askIndex() (undecided map[string]int) {
	const maxArguments = 100
	var pathspecs []string
	for gitPath := range q.open {
		pathspecs = append(pathspecs, literal(gitPath))
	}
	if len(pathspecs) == 0 {
		return nil
	} else if len(pathspecs) > maxArguments {
		pathspecs = []string{literal(q.prefix)}
	}
	staged, unmerged, err := q.readIndex(pathspecs...)
	if err != nil {
		return nil
	}
	touched, err := q.fields(append([]string{"diff-files", "--name-only", "-z", "--"}, pathspecs...)...)
	if err != nil {
		return nil
	}
	differs := map[string]bool{}
	for _, gitPath := range touched {
		differs[gitPath] = true
	}
	undecided = map[string]int{}
	indexBegun := time.Unix(0, rootfs.BirthTime(q.file("index")))
	for gitPath, i := range q.open {
		switch s, e := q.sightings[i], staged[gitPath]; {
		case unmerged[gitPath] && (!indexBegun.After(s.Changed) || !modified(q.file("MERGE_MSG")).Before(s.Changed)):
			q.convict(gitPath)
		case e.exists() && !differs[gitPath] && !q.wasAdded(e.id, s.Changed):
			q.convict(gitPath)
		case e.id == s.Version && q.wasAdded(e.id, s.Changed):
			if delete(q.open, gitPath); q.touched(e.id).Equal(s.Changed) {
				undecided[gitPath] = i
			}
		}
	}
	return undecided
}

// askObjects is for a git that is still at work, or has left its index without the files,
// as applying a stash does. Either writes only bytes that git has.
func (q inquiry) askObjects(locked bool) {
	asked := map[string][]string{}
	var ids strings.Builder
	for gitPath, i := range q.open {
		s := q.sightings[i]
		atWork := locked && !s.Changed.Before(modified(q.file("index.lock"))) || q.followed(s.Changed, "index") || q.followed(s.Changed, "AUTO_MERGE")
		if atWork && !q.touched(s.Version).After(s.Changed) {
			asked[s.Version] = append(asked[s.Version], gitPath)
			ids.WriteString(s.Version + "\n")
		}
	}
	if len(asked) == 0 {
		return
	}
	out, _ := q.pipe(ids.String(), "cat-file", "--batch-check")
	for line := range strings.Lines(out) {
		if id, _, isBlob := strings.Cut(line, " blob "); isBlob {
			for _, gitPath := range asked[id] {
				q.convict(gitPath)
			}
		}
	}
}

// wasAdded reports whether git got a blob from the file, rather than the file from the blob.
// `git add` touches the object even if it has it. A merge makes it an instant before the file.
func (q inquiry) wasAdded(id string, changed time.Time) bool {
	touched := q.touched(id)
	return touched.After(changed) || touched.Equal(changed) && !q.followed(changed, "AUTO_MERGE")
}

// touched is when an object was last written, or zero if it is packed.
func (r repo) touched(id string) time.Time {
	return modified(filepath.Join(r.common, "objects", id[:2], id[2:]))
}

// followed reports whether git wrote one of its own files right after that time.
func (q inquiry) followed(changed time.Time, name string) bool {
	written := modified(q.file(name))
	return !written.Before(changed) && written.Sub(changed) < shortCheckout
}
