package web

import (
	"errors"
	"path"
	"slices"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// versionScreen is an earlier version of a file, to be read.
type versionScreen struct {
	Path, Version string
	// Change made it, unless it never was in the file, as the other side of a conflict.
	Change    stint
	IsCurrent bool
	Content   *content
}

func (v *visit) version(p *place) (screen, error) {
	doc, err := v.peek(p.Path, v.query.Get("version"))
	if errors.Is(err, workspace.NotFound) {
		return screen{Template: "version-missing", Data: missing{Path: p.Path, Error: ops.AsError(err)}}, err
	} else if err != nil {
		return screen{}, err
	}
	how := v.viewingOf(doc)
	how.named = true
	shown := versionScreen{Path: p.Path, Version: doc.Version, IsCurrent: p.Document != nil && p.Document.Version == doc.Version, Content: newContent(doc, how)}
	if log, err := v.log(p.Path, ops.PageArgs{}); err == nil {
		// Two versions can have the same bytes, and a number names one of them.
		for _, change := range slices.Backward(stint(log.Changes).Each()) {
			isNamed := shown.Change != nil && shown.Change.Versions() == v.query.Get("version")
			if e := change.Last(); e.Number > 0 && e.Version == doc.Version && !isNamed {
				shown.Change = change
			}
		}
	}
	return screen{Title: "A version of " + path.Base(p.Path), Template: "version", Data: shown}, nil
}

// departure is how a file or a directory came to be missing.
type departure struct {
	Path string
	// Change deleted it, or else moved it.
	Change stint
	// Version is a deleted file's last one, if history holds that.
	Version string
	IsDir   bool
}

// absence is the screen of a path at which there is nothing.
func (v *visit) absence(p *place) screen {
	if d := v.departureOf(p.Path); d != nil {
		return screen{Template: "departed", Data: d}
	}
	return screen{Template: "missing", Data: missing{Path: p.Path, Error: ops.AsError(p.Failure)}}
}

// departureOf returns nil if history knows of nothing at that path.
func (v *visit) departureOf(name string) *departure {
	if !v.status.Ready {
		return nil
	}
	log, err := v.log(name, ops.PageArgs{Limit: feedChanges})
	if err != nil || len(log.Changes) == 0 {
		return nil
	}
	last := log.Changes[0]
	d := &departure{Path: name, Change: stint{last}, IsDir: !isOfOneFile(log.Changes)}
	switch before := versionBefore(log.Changes, last); {
	case last.Type == workspace.EventUnlink && !before.Unstored:
		d.Version = before.Version
	case last.Type != workspace.EventUnlink && (d.IsDir || last.Type != workspace.EventMove):
		return nil
	}
	return d
}
