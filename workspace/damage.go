package workspace

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/watcher"
)

const verifyAdvice = "`tandem doctor --verify` names all that is affected, and what can be brought back."

// damageLog keeps the log to what this process has set aside, and to once each.
type damageLog struct {
	since time.Time
	told  sync.Map
}

// damageWarnings also logs what is news.
func (w *Workspace) damageWarnings() (warnings Warnings) {
	for _, kept := range damage.List(w.state.Path) {
		warnings = append(warnings, Warning{Type: kept.Kind(), Severity: index.SeverityWarning, Message: kept.Message(), SuggestedFix: kept.Fix()})
		if _, known := w.damage.told.LoadOrStore(kept.Path, true); !known && !kept.Time.Before(w.damage.since) {
			w.opts.Log.Warn(kept.Message())
		}
	}
	if n := w.history.Unreadable(); n > 0 {
		warnings = append(warnings, Warning{
			Type: "damaged_history", Severity: index.SeverityError, SuggestedFix: "Check the disk. " + verifyAdvice,
			Message: fmt.Sprintf("history is damaged: at least %d of its versions cannot be read; the folder's files are not affected", n),
		})
	}
	return warnings
}

// healHistory follows the discovery of damage. It stores again each lost version that the folder still has.
func (w *Workspace) healHistory(ctx context.Context) {
	if !w.history.TakeSuspicion() {
		return
	}
	var found []watcher.Change
	for _, head := range w.history.Heads() {
		if ctx.Err() != nil {
			return
		}
		if w.history.Holds(head.Version) && !w.history.IsIntact(head.Version) {
			if info, err := w.fs.Lstat(head.Path); err == nil && info.Mode().IsRegular() {
				found = append(found, watcher.Change{Kind: watcher.Written, Path: head.Path, Stat: watcher.StatOf(info)})
			}
		}
	}
	for c := range (watched{w}).loadChunks(found) { // which stores what it reads
		if c.err != nil {
			w.opts.Log.Warn("lost versions could not be stored again", "reason", reason(c.err))
		}
	}
	w.history.TakeSuspicion()
	w.damageWarnings()
}

// errHistory explains why history could not do what.
func errHistory(what string, cause error) *Error {
	e := errorf(IOError, "cannot %s: %s", what, reason(cause)).because(cause)
	switch {
	case errors.Is(cause, history.ErrJournalDamaged):
		return e.fix("Check the disk, and restart Tandem, which repairs it.")
	case errors.Is(cause, history.ErrDamaged):
		return e.fix("Check the disk. %s", verifyAdvice)
	}
	return e.fix("%s, and try again.", stateRemedy(cause))
}
