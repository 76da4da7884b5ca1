package history

import (
	"bytes"
	"slices"
	"strings"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
)

// No commit refers to the blobs, so git must be told never to prune them.
const repoConfig = `[core]
	repositoryformatversion = 1
	bare = true
[extensions]
	preciousObjects = true
`

// fixture is a file that only stock git reads.
type fixture struct{ name, content string }

var fixtures = []fixture{{RepoDir + "/config", repoConfig}, {RepoDir + "/HEAD", "ref: refs/heads/main\n"}}

// isIn allows for the lines that `git config` adds.
func (f fixture) isIn(content []byte) bool {
	lines := slices.Collect(strings.Lines(string(content)))
	for line := range strings.Lines(f.content) {
		if !slices.Contains(lines, line) {
			return false
		}
	}
	return !bytes.Contains(content, []byte{0})
}

// furnish makes what the repository lacks. If it has been in use, that is damage.
func (o *objects) furnish(wasInUse bool) error {
	for _, dir := range []string{packDir, RepoDir + "/refs"} {
		if err := rootfs.MakeDirs(o.fs, dir, 0o700); err != nil {
			return err
		}
	}
	for _, f := range fixtures {
		content, err := afero.ReadFile(o.fs, f.name)
		switch {
		case err == nil && f.isIn(content):
			continue
		case err != nil && !rootfs.IsMissing(err):
			return err
		case err == nil || wasInUse:
			o.suspect.Store(true)
			if _, err := damage.Keep(o.fs, f.name, content); err != nil {
				return err
			}
		}
		if err := rootfs.WriteAtomic(o.fs, f.name, []byte(f.content), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// needsStoring reads back a version that should be held, and clears the way if it is damaged.
func (o *objects) needsStoring(version string) (bool, error) {
	_, err := o.read(version, nil, true)
	if err == nil {
		return false, nil
	}
	o.suspect.Store(true)
	if isDiskError(err) { // the bytes may be fine, and could not be copied if they were not
		return true, nil
	}
	if err := damage.SetAside(o.fs, looseName(version)); !rootfs.IsMissing(err) {
		return true, err
	}
	// A damaged pack stays where it is, for the sake of its other versions. A loose object goes before it.
	return true, damage.NoteLoss(o.fs, RepoDir)
}

// TakeSuspicion reports, once, that something in the repository had to be made again. Damage seldom comes alone.
func (h *History) TakeSuspicion() bool { return h.objects.suspect.Swap(false) }

// IsIntact reports whether the disk gives back the bytes of version.
func (h *History) IsIntact(version string) bool {
	_, err := h.objects.read(version, nil, true)
	return err == nil
}

// Unreadable counts the held versions that have been asked for in vain.
func (h *History) Unreadable() (n int) {
	for version := range h.objects.unreadable.Range {
		if h.Holds(version.(string)) {
			n++
		}
	}
	return n
}
