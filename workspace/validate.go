package workspace

import (
	"bytes"
	"context"
	"path"
	"sync"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// maxValidations ends the race with a file that another program keeps changing.
const maxValidations = 5

// Validator judges saves in the entities of a type that has a `validator`. Plain writes do not reach it.
type Validator interface {
	// Validate refuses a save with an error. Other operations go on meanwhile, and it may use ws, but not to change that file.
	Validate(ctx context.Context, ws *Workspace, save Candidate) error
}

// Candidate is a file as a save would leave it, after any merge.
type Candidate struct {
	Path, Type, Entity string
	Actor              Actor
	Content            []byte
}

// validations are those of one operation. They outlast its attempts.
type validations struct {
	verdicts map[string]*validation
	// endTurn is set once the operation has had its turn at a file.
	endTurn func()
}

func (all *validations) end() {
	if all.endTurn != nil {
		all.endTurn()
	}
}

type validation struct {
	content []byte
	refusal error
	runs    int
}

// turns lets one save of a file be validated at a time. Otherwise each would spoil the others' verdicts.
type turns struct {
	mu    sync.Mutex
	taken map[string]chan struct{}
}

// take returns no end if it had to wait, since the file has probably changed by then.
func (t *turns) take(ctx context.Context, name string) (end func()) {
	t.mu.Lock()
	over, isTaken := t.taken[name]
	if !isTaken {
		if over = make(chan struct{}); t.taken == nil {
			t.taken = map[string]chan struct{}{}
		}
		t.taken[name] = over
	}
	t.mu.Unlock()
	if isTaken {
		select {
		case <-over:
		case <-ctx.Done():
		}
		return nil
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.taken, name)
		close(over)
	}
}

// candidateOf finds the type whose validator judges name: its main file, or if it names none, any file but context.md.
func (w *Workspace) candidateOf(name string) (_ Candidate, isJudged bool) {
	p := w.policy.Load()
	for dir := path.Dir(name); dir != "." && len(p.types) > 0; dir = path.Dir(dir) {
		if t, isEntity := p.types.At(dir); isEntity && p.settings.Types[t.Name].Validator != "" {
			isCovered := t.Main == "" && path.Base(name) != contextmd.FileName || t.Main != "" && name == path.Join(dir, t.Main)
			return Candidate{Path: name, Type: t.Name, Entity: p.types.Of(name)}, isCovered && !w.hidden(name, false)
		}
	}
	return Candidate{}, false
}

// checkValidator returns the verdict on this content, or an *asideError that gets one.
func (a attempt) checkValidator(actor Actor, name string, content []byte) error {
	if a.opts.Validator == nil || a.validations == nil || actor.name == systemName {
		return nil
	}
	save, isJudged := a.candidateOf(name)
	if !isJudged {
		return nil
	}
	all := a.validations
	if all.verdicts[name] == nil {
		if all.verdicts == nil {
			all.verdicts = map[string]*validation{}
		}
		all.verdicts[name] = &validation{}
	}
	v := all.verdicts[name]
	switch {
	case v.runs > 0 && differOnlyInStamps(v.content, content):
		return v.refusal
	case v.runs == maxValidations:
		return errorf(Locked, "%s kept changing while it was being validated", name).at(name).fix("Try again when the other program has finished.")
	}
	save.Actor, save.Content = actor, content
	return &asideError{func(ctx context.Context) {
		if all.endTurn == nil {
			if all.endTurn = a.turns.take(ctx, name); all.endTurn == nil {
				return
			}
		}
		*v = validation{content: content, refusal: a.opts.Validator.Validate(ctx, a.unlimited, save), runs: v.runs + 1}
	}}
}

// differOnlyInStamps allows for the clock, which has moved on when a change is tried again.
func differOnlyInStamps(a, b []byte) bool {
	if bytes.Equal(a, b) {
		return true
	}
	textA, isTextA := document.ReadText(a)
	textB, isTextB := document.ReadText(b)
	return isTextA && isTextB && stamp.Alike(textA.Plain, textB.Plain)
}

// checkArrivingFiles is checkValidator for the files that a move brings before another validator.
func (a attempt) checkArrivingFiles(actor Actor, entries []target, to string) error {
	for _, entry := range entries {
		name := to + entry.name[len(entries[0].name):]
		next, isJudged := a.candidateOf(name)
		if old, wasJudged := a.candidateOf(entry.name); !isJudged || !entry.info.Mode().IsRegular() || wasJudged && old.Type == next.Type {
			continue
		}
		content, _ := a.peek(entry.name, new(bytes.Buffer))
		if err := a.checkValidator(actor, name, content); err != nil {
			return err
		}
	}
	return nil
}
