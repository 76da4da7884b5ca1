package gitsync

import (
	"slices"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// A commit cannot be taken back from a remote, so a rule that a checkout or a sync
// has dropped still keeps new files out, until a person saves that rule's file here.

// maxLapsed bounds the versions of the settings that are read for it.
const maxLapsed = 50

// displaced returns the texts of a file that git has replaced, back to the last that was saved here, which comes last.
func (s *session) displaced(name string) (texts []string) {
	trail := s.ws.Trail(name)
	for i, e := range slices.Backward(trail) {
		isOwn := e.Actor != gitActor && e.Via != workspace.ViaSync
		if i < len(trail)-1 && (isOwn || len(texts) < maxLapsed) {
			file, _ := s.version(name, versionAt(e, name))
			text, _ := document.ReadText(file.content)
			texts = append(texts, text.Plain)
		}
		if isOwn {
			break
		}
	}
	return texts
}

// lapsedRules are those, and the protections of the commit that is about to be merged.
func (s *session) lapsedRules() *pathrule.Rules {
	opts := pathrule.Options{ReadIgnoreFile: func(name string) string {
		if texts := s.displaced(name); len(texts) > 0 {
			return texts[len(texts)-1]
		}
		return ""
	}}
	var texts []string
	if s.incoming != "" {
		text, _ := s.pipe("", "cat-file", "blob", s.incoming+":"+s.pathOf(config.FileName)) // it may have none
		texts = []string{text}
	}
	for _, text := range append(texts, s.displaced(config.FileName)...) {
		if settings, err := config.Parse([]byte(text)); err == nil {
			opts.Protect, opts.Ignore = append(opts.Protect, settings.Protect...), settings.Ignore
		}
	}
	return pathrule.New(opts)
}
