package workspace

import (
	"context"
	"errors"

	"github.com/tandem/tandem/conflicts"
)

// DiffRequest names two versions of a file, each as a ReadRequest does.
type DiffRequest struct {
	// Path may end in "@v3", which is To.
	Path string
	// From is by default the version before To, passing over those that only changed the stamp.
	From string
	// To is by default the file as it is now.
	To string
}

// DiffResult is a unified diff. A version is "" for no file.
type DiffResult struct {
	Path     string   `json:"path"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	Diff     string   `json:"diff"`
	Warnings Warnings `json:"warnings"`
}

// Diff compares two versions of a file, across its moves. It does not count as reading it.
func (w *Workspace) Diff(ctx context.Context, actor Actor, req DiffRequest) (result *DiffResult, err error) {
	defer func() {
		if w.auditRefusal(actor, "diff", req.Path, err); err == nil {
			w.auditRead(actor, "diff", result.Path, result.To)
		}
	}()
	p, toText, err := w.lookBack(ctx, req.Path, req.To)
	if err != nil {
		return nil, err
	}
	name := p.latest.Path
	if len(p.versions) == 0 {
		return nil, errNoHistory(name)
	}
	to, toIndex := p.timeline[len(p.timeline)-1].Version, len(p.versions)-1
	if toText != "" {
		if to, toIndex, err = w.findOrNone(p, toText); err != nil {
			return nil, err
		}
	}
	from, fromIndex := p.before(to, toIndex)
	if req.From != "" {
		if from, fromIndex, err = w.findOrNone(p, req.From); err != nil {
			return nil, err
		}
	}
	var contents [2][]byte
	labels := [2]string{"/dev/null", "/dev/null"}
	for i, side := range []struct {
		version, prefix string
		index           int
	}{{from, "a/", fromIndex}, {to, "b/", toIndex}} {
		file, err := w.fetch(p, side.version)
		switch {
		case err != nil:
			return nil, err
		case file.oversized:
			return nil, errOutgrown(name)
		case file.exists():
			contents[i], labels[i] = w.veil(name, file.content), side.prefix+name+"\t"+p.label(side.version, side.index)
		}
	}
	return &DiffResult{Path: name, From: from, To: to, Diff: conflicts.Diff(labels[0], labels[1], contents[0], contents[1]), Warnings: w.settingsWarnings()}, nil
}

// findOrNone is find, but a time at which there was no file gives "".
func (w *Workspace) findOrNone(p past, text string) (string, int, error) {
	version, i, err := w.find(p, text)
	if errors.Is(err, errNotThen) {
		return "", -1, nil
	}
	return version, i, err
}

// before returns what the change that led to version replaced. For a deletion or a draft, that is the last version.
func (p past) before(version string, i int) (string, int) {
	if version == "" || i < 0 {
		i = len(p.versions)
	} else {
		for i > 0 && p.versions[i].Actor == systemName {
			i--
		}
	}
	if i == 0 || i < len(p.versions) && p.versions[i].Seq == p.firstOwn().Seq {
		return "", -1
	}
	return p.versions[i-1].Version, i - 1
}
