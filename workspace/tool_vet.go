package workspace

import (
	"cmp"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
)

// noFile is the gist of a file that is not there.
const noFile = "none"

// gist identifies a text whatever its encoding, line ends and final newline, in which tools differ.
func gist(content []byte) string {
	if text, isText := document.ReadText(content); isText {
		content = []byte(strings.TrimRight(text.Plain, "\n"))
	}
	return history.Version(content)
}

func (s side) gist() string {
	if !s.exists {
		return noFile
	}
	return gist(s.content)
}

// outcome returns what the write makes of a file, if that can be told.
func (write ToolWrite) outcome(of side) (_ side, known bool) {
	switch {
	case write.Removes:
		return side{}, true
	case write.Content != nil:
		return side{[]byte(*write.Content), true}, true
	case write.Edit == nil:
		return side{}, false
	}
	text, isText := document.ReadText(of.content)
	edited, applies := write.Edit(text.Plain)
	content, err := text.With(edited)
	return side{content, true}, isText && applies && err == nil
}

// accountsFor reports whether found is the write's outcome. An edit may leave fewer line
// breaks, since Claude Code's takes the one after a deleted text along.
func (write ToolWrite) accountsFor(outcome, found side) bool {
	unbroken := func(s side) string {
		text, _ := document.ReadText(s.content)
		return strings.ReplaceAll(text.Plain, "\n", "")
	}
	return outcome.gist() == found.gist() ||
		write.Edit != nil && found.exists && len(found.content) < len(outcome.content) && unbroken(outcome) == unbroken(found)
}

// vetting is the check of the write path, for a write that another program will make.
type vetting struct {
	attempt
	actor, reader Actor
	// alone is set if the tool writes nothing else, so that a proposal holds all that it meant to do.
	alone bool
}

func (v vetting) vet(write ToolWrite) ([]*claim, error) {
	t, current, err := v.reach(write.Path)
	if err != nil || current == nil {
		return nil, err
	}
	next, known := write.outcome(sideOf(current))
	if err := v.checkBase(current, write, next, known); err != nil {
		return nil, err
	}
	if write.To == "" {
		return []*claim{v.claimOn(current, next, known)}, v.checkRules(t, current, next, known)
	}
	to, there, err := v.reach(write.To)
	if err != nil || there == nil {
		return nil, err
	}
	if err := v.checkMove(v.actor, t.name, to.name); err != nil {
		return nil, err
	}
	if to.name != t.name {
		if err := v.checkBase(there, ToolWrite{Content: new(string(next.content))}, next, true); err != nil {
			return nil, err
		}
	}
	v.alone = false
	if err := v.checkRules(t, current, next, known); err != nil {
		return nil, err
	}
	return []*claim{v.claimOn(current, side{}, true), v.claimOn(there, next, known)}, v.checkRules(to, there, next, known)
}

// reach returns no file for what the tool will refuse by itself, such as a directory.
func (v vetting) reach(name string) (target, *diskFile, error) {
	t, err := v.locate(name)
	if err != nil || requireFile(t) != nil {
		return t, nil, err
	}
	if err := v.mayChange(v.actor, name); err != nil {
		return t, nil, err
	}
	actor := v.actor
	if lock := v.lockOn(t.name); lock != nil && lock.Session == "" { // not every agent's shell says which session it is
		actor.session = ""
	}
	if err := v.mayTouch(actor, t.name, false); err != nil {
		return t, nil, err
	}
	current, err := v.current(t)
	return t, current, err
}

func (v vetting) claimOn(current *diskFile, next side, known bool) *claim {
	c := v.newClaim(v.actor, claimWrite, current.Path)
	if c.Found = current.Version; known {
		c.Expected = next.gist()
	}
	return c
}

// checkBase never merges, since the tool would go on to write what it had.
func (v vetting) checkBase(current *diskFile, write ToolWrite, next side, known bool) error {
	if known && (write.Edit != nil || next.saysTheSame(current.Path, sideOf(current))) {
		return nil
	}
	// Only a whole file needs an earlier read.
	base, stale, err := v.check(current, replacement{actor: v.reader, content: next.content, removes: write.Content == nil})
	if err != nil || !stale {
		return err
	}
	e := v.errStale(current, base)
	if write.Edit != nil {
		e.Message += ", and the text to replace is not in it"
	}
	return e
}

func (v vetting) checkRules(t target, current *diskFile, next side, known bool) error {
	name := t.name
	if known && next.gist() == sideOf(current).gist() {
		return nil
	}
	file := next.file(name)
	if !known && current.exists() && v.isAppendOnly(name) {
		return errAppendOnly(name)
	} else if known {
		if err := cmp.Or(v.checkAppendOnly(current, file), v.checkSpeaker(v.actor, name, current.content, file.content)); err != nil {
			return err
		}
	}
	if known && next.exists && !t.ignored {
		if err := v.checkSchema(name, current, next.content); err != nil {
			return err
		}
		if err := v.checkValidator(v.actor, name, next.content); err != nil {
			return err
		}
	}
	if !v.needsReview(v.actor, current) {
		return nil
	}
	e := errorf(Forbidden, "%s is under review, so an agent's change to it waits for a person", name).at(name)
	if !known || !v.alone || checkContent(file) != nil {
		return e.fix("Propose it with `tandem edit`, `tandem write` or `tandem rm`.")
	}
	var err error
	if e.ID, err = v.proposeInstead(t, current, file); err != nil {
		return e.fix("Ask a person to make the change.").because(err)
	}
	e.Message += "; yours is kept as proposal " + e.ID
	return e.fix("Do not repeat it. A person accepts it with `tandem resolve %s --take incoming`.", e.ID)
}

func (v vetting) proposeInstead(t target, current, next *diskFile) (id string, err error) {
	if next.exists() {
		d, err := inFormOf(current, next.content)
		if err == nil {
			next, err = v.stamped(v.actor, t, current, &d)
		}
		if err == nil {
			err = v.keep(next)
		}
		if err != nil {
			return "", err
		}
	}
	var result WriteResult
	err = v.propose(v.newBatch(exactly(v.actor, false)), current, next, &result)
	return result.ID, err
}
