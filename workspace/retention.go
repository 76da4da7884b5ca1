package workspace

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
)

// PruneRequest lets go of old versions.
type PruneRequest struct {
	// Before is the earliest moment that can still be restored afterwards.
	Before time.Time
	DryRun bool
}

// PurgeRequest takes a file, or all the files of a directory, out of history for good.
type PurgeRequest struct {
	// Path may be protected or ignored.
	Path   string
	DryRun bool
	// Force also discards the path's open conflicts.
	Force bool
}

// The outcomes of Prune and Purge.
const (
	Pruned Outcome = "pruned"
	Purged Outcome = "purged"
)

// Forgotten says what has left history, or in a dry run would.
type Forgotten struct {
	Status Outcome `json:"status"`
	DryRun bool    `json:"dry_run"`
	Path   string  `json:"path,omitempty"`
	// Versions counts the contents that are gone, and Changes the entries of the log.
	Versions int      `json:"versions"`
	Changes  int      `json:"changes"`
	Warnings Warnings `json:"warnings"`
}

// Prune removes the bytes of versions that had been replaced by req.Before, unless
// a base or an open conflict needs them. Their changes stay in the log, but emitted events
// of that age go. Only a person may.
func (w *Workspace) Prune(ctx context.Context, actor Actor, req PruneRequest) (*Forgotten, error) {
	if req.Before.IsZero() || req.Before.After(time.Now()) {
		return nil, errorf(Invalid, "prune needs a moment in the past").fix("Give an age, as in --older-than 90d.")
	}
	return w.forget(ctx, actor, "prune", ".", &Forgotten{Status: Pruned, DryRun: req.DryRun}, func(a attempt) (history.Forgotten, error) {
		if !req.DryRun {
			if err := a.discardSavedIndex(); err != nil {
				return history.Forgotten{}, err
			}
		}
		return a.history.Prune(req.Before, req.DryRun)
	})
}

// Purge removes every version and record of a path, under its earlier names too.
// It leaves the folder alone, so a file that is still there keeps its present version. Only a person may.
func (w *Workspace) Purge(ctx context.Context, actor Actor, req PurgeRequest) (*Forgotten, error) {
	name, err := cleanPath(req.Path)
	if err != nil {
		return nil, err
	}
	if name == "." {
		return nil, errorf(Invalid, "that is the whole workspace").fix("Name a file or a directory in it. To start afresh, stop Tandem and delete the state directory.")
	}
	result := &Forgotten{Status: Purged, DryRun: req.DryRun, Path: name}
	return w.forget(ctx, actor, "purge", name, result, func(a attempt) (gone history.Forgotten, err error) {
		if err := a.checkPurge(name, req.Force); err != nil {
			return gone, err
		}
		if !req.DryRun {
			if err := a.discardSavedIndex(); err != nil {
				return gone, err
			}
		}
		staying := 0
		gone, err = a.history.Purge(actor.writer(), func(path string) bool { return within(path, name) }, func(path string) bool {
			_, stays := a.index.File(path)
			if stays {
				staying++
			}
			return stays
		}, req.DryRun)
		switch departed := a.departedFrom(name); {
		case err != nil:
		case gone.Changes+staying > 0:
			result.Warnings = purgeWarnings(name, staying, gone.Shared, departed)
		case len(departed) > 0:
			err = errorf(Invalid, "what was at %s has moved, and its history went with it", name).at(name).fix("Purge %s.", someOf(departed))
		default:
			err = errNoHistory(name)
		}
		return gone, err
	})
}

func (a attempt) checkPurge(name string, force bool) error {
	for _, open := range a.history.Conflicts() {
		if within(open.Path, name) && !force {
			e := errorf(Conflict, "%s has the open conflict %s, whose change would be lost", open.Path, open.ID).at(open.Path).
				fix("Resolve it first, or add --force to discard it.")
			e.ID = open.ID
			return e
		}
	}
	return nil
}

// departedFrom returns where the files are now that have been at or below name.
func (w *Workspace) departedFrom(name string) (now []string) {
	for _, l := range w.allLives() {
		if l.wasWithin(name) && !within(l.path, name) {
			now = append(now, l.path)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(now)))
}

func someOf(names []string) string {
	const most = 10
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func purgeWarnings(name string, staying int, shared, departed []string) Warnings {
	warnings := Warnings{{
		Type: "copies_elsewhere", Severity: index.SeverityWarning,
		Message:      "only Tandem's own history is purged: git commits, other machines and backups keep what they have",
		SuggestedFix: "If it was a secret, revoke it.",
	}}
	if staying > 0 {
		warnings = append(warnings, Warning{
			Type: "still_present", Severity: index.SeverityWarning, Path: name,
			Message:      "what is there now is still in the folder, so history keeps that one version",
			SuggestedFix: "If it must go too, delete it or add it to `protect` in tandem.yaml, and purge again.",
		})
	}
	if len(departed) > 0 {
		warnings = append(warnings, Warning{
			Type: "moved_away", Severity: index.SeverityWarning, Path: name,
			Message:      "files that were once there have moved, and their versions stay in history under " + someOf(departed),
			SuggestedFix: "Purge those too.",
		})
	}
	if len(shared) > 0 {
		warnings = append(warnings, Warning{
			Type: "shared_version", Severity: index.SeverityWarning, Path: name,
			Message:      fmt.Sprintf("the same bytes stay in history as a version of %s", someOf(shared)),
			SuggestedFix: "Purge those too.",
		})
	}
	return warnings
}

func (w *Workspace) forget(ctx context.Context, actor Actor, verb, name string, result *Forgotten, run func(attempt) (history.Forgotten, error)) (*Forgotten, error) {
	if err := w.requireWhole(verb + " history"); err != nil {
		return nil, err
	}
	if actor.IsAgent() {
		err := errorf(Forbidden, "only a person can %s history", verb).fix("Ask the folder's owner.")
		w.auditRefusal(actor, verb, name, err)
		return nil, err
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	err := w.exclusively(ctx, func(a attempt) error {
		gone, err := run(a)
		result.Versions, result.Changes = gone.Versions, gone.Changes
		if !result.DryRun {
			a.commits.Add(1)
			a.feed.refill(a.history.Numbered())
		}
		if _, explained := errors.AsType[*Error](err); err != nil && !explained {
			return errHistory("finish the "+verb, err)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}
