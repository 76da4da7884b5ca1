package workspace

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/stamp"
)

// After a plain write, by a person's editor or an agent's own tool, a note's stamp still
// names the author before. Changing a file under an open buffer makes editors complain
// and can destroy typing, so the correction waits until the file has been left alone.

// minRestampRetry keeps a short restamp_after from becoming a busy loop while an editor is open.
const minRestampRetry = 250 * time.Millisecond

var errNotYet = errors.New("the file is in use")

// restamps is the files whose stamp may have become untrue, each with when it was last seen in use.
type restamps struct {
	mu      sync.Mutex
	pending map[string]time.Time
	wake    chan struct{}
}

func newRestamps() *restamps {
	return &restamps{pending: map[string]time.Time{}, wake: make(chan struct{}, 1)}
}

// considerRestamps takes files that were found on the disk. It only sifts; restamp decides.
func (w *Workspace) considerRestamps(files []index.File) {
	for _, file := range files {
		if w.needsRestampCheck(file) {
			w.restamps.postpone(file.Path, time.Now())
		}
	}
}

func (w *Workspace) needsRestampCheck(file index.File) bool {
	if !bytes.Contains(file.Frontmatter, []byte("last_modified_by")) {
		return false
	}
	head := w.history.Head(file.Path)
	return head != nil && head.Tool || spell.IsAgent(document.Field(file.Frontmatter, "last_modified_by"))
}

func (r *restamps) postpone(name string, from time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pending[name] = from
	r.nudge()
}

func (r *restamps) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// take removes and returns the files that have been quiet for long enough, and says when to ask again.
func (r *restamps) take(quiet time.Duration) (due []string, wait time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	wait = time.Hour
	maps.DeleteFunc(r.pending, func(name string, from time.Time) bool {
		left := quiet - time.Since(from)
		if left > 0 {
			wait = min(wait, left)
			return false
		}
		due = append(due, name)
		return true
	})
	return due, wait
}

// keepStampsTrue runs until ctx is done.
func (w *Workspace) keepStampsTrue(ctx context.Context) {
	select {
	case <-w.ready:
	case <-ctx.Done():
		return
	}
	for {
		due, wait := w.restamps.take(w.policy.Load().settings.RestampAfter())
		for _, name := range due {
			if err := w.restamp(ctx, name); errors.Is(err, errNotYet) || errors.Is(err, Locked) || errors.Is(err, Unavailable) {
				w.restamps.postpone(name, time.Now().Add(minRestampRetry))
			} else if errors.Is(err, IOError) {
				w.opts.Log.Warn("a stamp could not be brought up to date", "path", name, "reason", err.Error())
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-w.restamps.wake:
		case <-time.After(wait):
		}
	}
}

func (w *Workspace) restamp(ctx context.Context, name string) error {
	// What came from another machine is that one's to correct, or each would answer the other's correction.
	_, isCopy := conflicts.OriginalOf(name)
	if last := w.lastEdit(name); isCopy || last == nil || cameFromElsewhere(last) || !isPlain(last) {
		return nil
	}
	return w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(name)
		if err != nil || t.name != name || t.info == nil || t.ignored || !a.ruleOf(name).stamps {
			return err
		}
		current, err := a.current(t)
		if isBusy(err) {
			return errNotYet
		} else if err != nil {
			return err
		}
		s, author := a.untrueStamp(current)
		if author == "" {
			return nil
		}
		if a.isInUse(current) {
			return errNotYet
		}
		s.Modified = stamp.Now(author, time.Unix(0, min(current.Stat.ModTime, time.Now().UnixNano())))
		text, _ := document.ReadText(current.content)
		content, err := respell(name, text, stamp.Apply(text.Plain, s))
		if err == nil {
			_, err = a.put(Actor{name: systemName}, rewrite{strict: true}, t, current, draft{content: content})
		}
		return err
	})
}

func isPlain(r *history.Record) bool { return r.Tool || isUnchecked(r) }

// belies reports whether a plain write is surely not the work of the actor that a stamp names.
// One that is not exact may be any person's.
func belies(r *history.Record, stamped string) bool {
	return isPlain(r) && stamped != "" && stamped != r.Actor && (r.Tool || spell.IsAgent(stamped))
}

// untrueStamp returns whom the stamp of current should name instead, if plain writes have changed the text
// that came with it. A stamp that history has not seen came from another machine, where it is true.
func (a attempt) untrueStamp(current *diskFile) (s stamp.Stamp, author string) {
	s, _ = stampOf(current.content)
	past := slices.DeleteFunc(a.recentVersions(current.Path), isContextUpdate)
	if len(past) == 0 || !belies(past[0], s.Modified.By) {
		return s, ""
	}
	untrue := false
	for _, r := range past[1:] {
		content, _ := a.history.Content(r.Version)
		if earlier, _ := stampOf(content); earlier.Modified.Normal() == s.Modified.Normal() {
			if untrue = !conflicts.SameText(current.Path, content, current.content); r.Attribution == string(Exact) && !r.Tool {
				break
			}
		}
	}
	if !untrue {
		return s, ""
	}
	return s, past[0].Actor
}

func (a attempt) isInUse(file *diskFile) bool {
	isOverwrite := func(r *history.Record) bool { return r.Sides.Kind == string(ConflictOverwrite) }
	return time.Since(a.history.Head(file.Path).Time) < a.policy.Load().settings.RestampAfter() ||
		a.lockOn(file.Path) != nil || slices.ContainsFunc(a.history.ConflictsAt(file.Path), isOverwrite) ||
		a.hasEditorMark(file.Path) || a.claims.isOpenOn(file.Path)
}
