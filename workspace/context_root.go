package workspace

import (
	"sync"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
)

// maxUnsurveyed bounds the changes that wait for a reader. Past it, a new survey costs no more than they would.
const maxUnsurveyed = 20_000

// rootSurvey keeps the survey of the whole folder in step with the index, so that a brief costs the same at any size.
type rootSurvey struct {
	// mu is held, outside indexMu, to read survey or to bring it up to date. A write only adds to changes.
	mu     sync.Mutex
	survey *contextmd.Survey
	policy *policy

	// These are under indexMu. isFollowing says that changes has all since survey was made.
	isFollowing bool
	changes     []surveyChange
}

type surveyChange struct {
	name        string
	frontmatter []byte
	isRemoval   bool
}

// follow makes a change to the file name in x. The caller holds indexMu.
func (r *rootSurvey) follow(x *index.Index, name string, change func()) {
	note := func(isRemoval bool) {
		if !r.isFollowing {
			return
		}
		if file, ok := x.File(name); ok {
			r.changes = append(r.changes, surveyChange{name, file.Frontmatter, isRemoval})
		}
	}
	note(true)
	change()
	if note(false); len(r.changes) > maxUnsurveyed {
		r.isFollowing, r.changes = false, nil
	}
}

// readSurvey calls read with a current survey of dir, which it must neither change nor keep.
func (w *Workspace) readSurvey(dir string, read func(*contextmd.Survey)) {
	if dir != "." || !w.isLive() || !w.readsAll() {
		read(w.surveyOf(dir))
		return
	}
	r := &w.contexts.root
	r.mu.Lock()
	defer r.mu.Unlock()
	p := w.policy.Load()
	if changes, all := w.takeSurveyChanges(); all && r.policy == p && r.apply(changes) {
		read(r.survey)
		return
	}
	r.survey, r.policy = w.surveyOf(dir), p
	if changes, all := w.takeSurveyChanges(); !all || len(changes) > 0 {
		r.policy = nil // it may have some of those and not others
	}
	read(r.survey)
}

func (w *Workspace) takeSurveyChanges() (changes []surveyChange, all bool) {
	w.indexMu.Lock()
	defer w.indexMu.Unlock()
	r := &w.contexts.root
	changes, all = r.changes, r.isFollowing
	r.changes, r.isFollowing = nil, true
	return changes, all
}

// apply reports false if the survey has to be made anew.
func (r *rootSurvey) apply(changes []surveyChange) bool {
	for _, c := range changes {
		file, counts := r.policy.surveyed(c.name, c.frontmatter, entityAbove(r.policy.types, c.name))
		if counts && c.isRemoval {
			r.survey.Remove(file)
		} else if counts {
			r.survey.Add(file)
		}
	}
	return !r.survey.IsWorn()
}
