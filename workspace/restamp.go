package workspace

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/stamp"
)

// When a person edits an agent's note in an editor, its stamp still names the
// agent. Changing a file under an open buffer makes editors complain and can
// destroy typing, so the correction waits until the file has been left alone.

// minRestampRetry keeps a short restamp_after from becoming a busy loop while an editor is open.
const minRestampRetry = 250 * time.Millisecond

// editorMarks are the files by which editors show that they have NAME open.
var editorMarks = []string{".%s.swp", ".%s.swo", ".%s.swn", "%s.swp", ".#%s", "#%s#", ".%s.kate-swp", ".~lock.%s#", "~$%s"}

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

// consider takes files that were found on the disk. It only sifts; restamp decides.
func (r *restamps) consider(files []index.File) {
	for _, file := range files {
		if needsRestampCheck(file) {
			r.postpone(file.Path, time.Now())
		}
	}
}

func needsRestampCheck(file index.File) bool {
	return bytes.Contains(file.Frontmatter, []byte("last_modified_by")) && isAgent(document.Field(file.Frontmatter, "last_modified_by"))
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
	if last := w.lastEdit(name); isCopy || last == nil || cameFromElsewhere(last) || last.Attribution != string(Assumed) {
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
		s, untrue := a.untrueStamp(current)
		if !untrue {
			return nil
		}
		if a.isInUse(current) {
			return errNotYet
		}
		s.Modified = stamp.Now(plainWrite.Actor, time.Unix(0, min(current.Stat.ModTime, time.Now().UnixNano())))
		text, _ := document.ReadText(current.content)
		content, err := respell(name, text, stamp.Apply(text.Plain, s))
		if err == nil {
			_, err = a.put(Actor{name: systemName}, rewrite{strict: true}, t, current, draft{content: content})
		}
		return err
	})
}

// untrueStamp reports whether current names an agent, although plain writes have changed the text that
// came with that stamp. A stamp that history has not seen came from another machine, where it is true.
func (a attempt) untrueStamp(current *diskFile) (s stamp.Stamp, untrue bool) {
	s, _ = stampOf(current.content)
	past := a.recentVersions(current.Path)
	if !isAgent(s.Modified.By) || len(past) == 0 || past[0].Attribution != string(Assumed) {
		return s, false
	}
	for _, r := range past[1:] {
		content, _ := a.history.Content(r.Version)
		if earlier, _ := stampOf(content); earlier.Modified.Normal() == s.Modified.Normal() {
			if untrue = !conflicts.SameText(current.Path, content, current.content); r.Attribution == string(Exact) {
				break
			}
		}
	}
	return s, untrue
}

func (a attempt) isInUse(file *diskFile) bool {
	isOverwrite := func(r *history.Record) bool { return r.Sides.Kind == string(ConflictOverwrite) }
	if time.Since(a.history.Head(file.Path).Time) < a.policy.Load().settings.RestampAfter() ||
		a.lockOn(file.Path) != nil || slices.ContainsFunc(a.history.ConflictsAt(file.Path), isOverwrite) {
		return true
	}
	return slices.ContainsFunc(editorMarks, func(pattern string) bool {
		_, err := a.fs.Lstat(path.Join(path.Dir(file.Path), fmt.Sprintf(pattern, path.Base(file.Path))))
		return err == nil
	})
}
