package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

// locateVersion takes the "@v3" off name, unless a file is really called that.
func (a attempt) locateVersion(name, version string) (_ target, _ string, err error) {
	t, err := a.locate(name)
	at := strings.LastIndex(name, "@")
	if t.info != nil || at <= 0 || version != "" || a.lastChange(t.name) != nil {
		return t, version, err
	}
	if _, notID := checkVersion(name[at+1:]); versionNumber(name[at+1:]) < 0 && notID != nil {
		return t, version, err
	}
	t, err = a.locate(name[:at])
	return t, name[at+1:], err
}

// versionNumber parses "v3", and returns -1 for anything else.
func versionNumber(text string) int {
	digits, ok := strings.CutPrefix(text, "v")
	n, err := strconv.ParseUint(digits, 10, 31)
	if !ok || err != nil {
		return -1
	}
	return int(n)
}

// past is a file and its history, as of one moment.
type past struct {
	// latest is what is on the disk, which may be no file.
	latest   *diskFile
	timeline []*history.Record
	versions []*history.Record
}

func (a attempt) pastOf(latest *diskFile) (past, error) {
	if a.isProtected(a.whereIs(latest.Path)) {
		return past{}, errProtected(latest.Path)
	}
	timeline := a.timeline(latest.Path)
	return past{latest, timeline, versionsIn(timeline)}, nil
}

// lookBack records what is at name, and returns it with its history. The rest can then be done without mu.
func (w *Workspace) lookBack(ctx context.Context, name, version string) (p past, _ string, err error) {
	named := version
	err = w.exclusively(ctx, func(a attempt) (err error) {
		var t target
		if t, version, err = a.locateVersion(name, named); err != nil {
			return err
		}
		latest, err := a.readLatest(t)
		if errors.Is(err, NotDownloaded) {
			latest, err = absent(t.name), nil
		}
		if err == nil {
			p, err = a.pastOf(latest)
		}
		return err
	})
	return p, version, err
}

// whereIs follows the file that was at name to where it is now.
func (w *Workspace) whereIs(name string) string {
	for seen := map[string]bool{}; !seen[name]; {
		seen[name] = true
		if last := w.lastChange(name); last != nil {
			name = last.Path
		}
	}
	return name
}

// find returns the version that text names, and its place in p.versions, or -1 for a draft.
func (w *Workspace) find(p past, text string) (version string, i int, err error) {
	name := p.latest.Path
	id, notID := checkVersion(text)
	at, isTime := spell.Time(text, time.Now())
	switch n := versionNumber(text); {
	case n >= 1 && n <= len(p.versions):
		return p.versions[n-1].Version, n - 1, nil
	case n >= 0:
	case notID == nil:
		if version = w.findVersion(name, id); strings.HasPrefix(p.latest.Version, id) {
			version = p.latest.Version
		}
		for i = len(p.versions) - 1; i >= 0 && p.versions[i].Version != version; {
			i--
		}
	case !isTime:
		return "", 0, errorf(Invalid, "%q is not a version", text).
			fix("Use a number such as v3, at least %d digits of an id, or a time such as 2h or 2026-01-02T15:04. `tandem log %s` lists them.", minVersionPrefix, quote(name))
	case len(p.versions) > 0:
		return p.asOf(at)
	}
	switch {
	case version != "":
		return version, i, nil
	case len(p.versions) == 0:
		return "", 0, errNoHistory(name)
	}
	return "", 0, errorf(NotFound, "%s has no version %s", name, text).at(name).fix("Its versions are v1 to v%d.", len(p.versions))
}

// errNotThen is the cause of asking for a file at a time when there was none.
var errNotThen = errors.New("no file at that time")

func (p past) asOf(at time.Time) (version string, i int, err error) {
	i = -1
	for _, r := range p.timeline {
		if r.When().After(at) {
			break
		}
		if version = r.Version; r.Rewrites() {
			i++
		}
	}
	if name := p.latest.Path; version == "" {
		return "", 0, errorf(NotFound, "history has no %s as of %s", name, at.Format(time.RFC3339)).at(name).because(errNotThen).
			fix("`tandem log %s` shows when there was one.", quote(name))
	}
	return version, i, nil
}

func errNoHistory(name string) *Error {
	return errorf(NotFound, "history has no version of %s", name).at(name).fix("Check the name with `tandem ls`. Ignored files have no history, and nor has one that went before Tandem saw it.")
}

func (a attempt) readVersion(latest *diskFile, text string) (*diskFile, error) {
	p, err := a.pastOf(latest)
	if err != nil {
		return nil, err
	}
	version, _, err := a.find(p, text)
	if err != nil {
		return nil, err
	}
	return a.fetch(p, version)
}

// fetch returns a version of p's file, or no file for "".
func (w *Workspace) fetch(p past, version string) (*diskFile, error) {
	switch name := p.latest.Path; {
	case version == p.latest.Version:
		return p.latest, nil
	case version == "":
		return absent(name), nil
	case !w.history.Holds(version):
		return nil, errNotHeld(name, version, slices.ContainsFunc(p.versions, func(r *history.Record) bool { return r.Version == version && r.Pruned }))
	}
	return w.stored(p.latest.Path, version)
}

func errNotHeld(name, version string, pruned bool) *Error {
	e := errorf(NotFound, "history does not hold the bytes of version %.7s of %s", version, name).at(name)
	if pruned {
		return e.fix("They were pruned. `tandem log %s` shows which versions are left.", quote(name))
	}
	return e.fix("Only the current version of an ephemeral or oversized file can be read.")
}

func (w *Workspace) stored(name, version string) (*diskFile, error) {
	content, err := w.content(name, version)
	if err != nil {
		return nil, err
	}
	return describe(name, content), nil
}

func (w *Workspace) content(name, version string) ([]byte, error) {
	content, err := w.history.Content(version)
	if err != nil {
		return nil, errHistory(fmt.Sprintf("read version %.7s of %s", version, name), err).at(name)
	}
	return content, nil
}

// firstOwn is the file's creation. The versions before it are those of a deleted file, whose name it was moved to.
func (p past) firstOwn() *history.Record { return p.timeline[history.OwnStart(p.timeline)] }

// label names version i of p for people.
func (p past) label(version string, i int) string {
	if i < 0 {
		return cmp.Or(version[:min(len(version), minVersionPrefix)], "none")
	}
	return "v" + strconv.Itoa(i+1)
}
