package workspace

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/stamp"
)

// SaveRequest is a file as a program left it, in a view of the folder such as `tandem run` gives.
type SaveRequest struct {
	Path    string
	Content []byte
	// Base is the version that Content was made from. If it is empty, the actor's own
	// applies, or failing that Copied, which a program has read without showing it.
	Base, Copied string
	// Targeted says that the program changed Base without showing it to the actor.
	Targeted bool
	// Appends says that the program only added the last Added bytes of Content.
	// They go at the end of the file, whatever has become of that.
	Appends bool
	Added   int
	// FoundNone says that there was no file when the program looked, so that one made since is merged with Content.
	// Exclusive says that it must be the one to create the file.
	FoundNone, Exclusive bool
	// Mode, if not 0, is for a file that is new.
	Mode fs.FileMode
	// FirstTried is set if an earlier try, at that time, got no answer. An append is then not made twice.
	FirstTried time.Time
	// DryRun only tells whether the save would clash with another's change, or with the
	// policy. Content may be only the beginning, so that what is missing at its end does not count.
	DryRun bool
}

// errClear ends a dry run that found nothing in the way.
var errClear = errors.New("the save does not clash")

// Save is Write for a program that knows nothing of Tandem, and so cannot be told to read first. Unless
// the policy is reject, it replaces a file that the actor has not read. If that drops another's text,
// a ConflictOverwrite keeps it, and the result has a warning of type "conflict".
func (w *Workspace) Save(ctx context.Context, actor Actor, req SaveRequest) (*WriteResult, error) {
	if req.Added < 0 || req.Added > len(req.Content) {
		return nil, errorf(Invalid, "%d bytes cannot have been appended to make %d", req.Added, len(req.Content)).fix("Send the whole file.")
	}
	var merging aside
	result, err := w.rewrite(ctx, actor, rewrite{
		verb: "write", name: req.Path, mode: req.Mode, targeted: req.Targeted || req.Appends,
		force: true, // the program was allowed to open it, whatever its mode is now
		produce: func(a attempt, current *diskFile) (draft, error) {
			if current.oversized {
				return draft{}, checkRecoverable(target{name: current.Path}, current, false)
			}
			switch made := a.findFirstTry(actor, current.Path, req); {
			case req.Appends && req.DryRun:
				return draft{}, errClear
			case made != nil && current.exists() && (req.Appends || req.Exclusive):
				return draft{content: current.content}, a.reclaim(exactly(actor, false), made)
			case req.Appends:
				return draft{content: withTail(current, req)}, nil
			default:
				if err := a.reclaim(exactly(actor, false), made); err != nil {
					return draft{}, err
				}
			}
			return a.replacing(actor, current, req, &merging)
		},
	})
	if errors.Is(err, errClear) {
		return &WriteResult{Path: req.Path, Status: Unchanged}, nil
	}
	return result, err
}

func withTail(current *diskFile, req SaveRequest) []byte {
	if current.Version == req.Base {
		return req.Content // which may lack the stamp, so that frontmatter can be written line by line
	}
	return slices.Concat(current.content, req.Content[len(req.Content)-req.Added:])
}

func (a attempt) replacing(actor Actor, current *diskFile, req SaveRequest, merging *aside) (d draft, err error) {
	name, sent := current.Path, describe(current.Path, req.Content)
	base := cmp.Or(req.Base, a.history.Base(actor.writer(), name), req.Copied)
	base, stale, err := a.check(current, replacement{Guard: Guard{Base: base}, actor: actor, content: req.Content})
	isUnread := errors.Is(err, Unread) && a.ruleOf(name).policy != conflicts.PolicyReject
	switch d.content = req.Content; {
	case req.DryRun && errors.Is(err, Unread) && !isUnread:
		return d, err
	case req.DryRun:
		return d, cmp.Or(a.foresee(current, base, stale, req.Content), errClear)
	case req.Exclusive && current.exists():
		if err := checkContent(sent); err != nil {
			return d, err
		}
		return d, a.holdBack(actor, current, "", sent, "both created it")
	case stale:
		d.sent = sent
		d.content, err = a.mergeStale(actor, current, base, sent, merging)
	case isUnread && req.FoundNone:
		d.sent = sent
		d.content, err = a.mergeCreations(actor, current, sent)
	case isUnread:
		d.overwrites = a.lossIn(actor, name, current.Version, req.Content)
		return d, nil
	}
	return d, err
}

// mergeCreations is for two who each made the file.
func (a attempt) mergeCreations(actor Actor, current, sent *diskFile) ([]byte, error) {
	if err := checkContent(sent); err != nil {
		return nil, err
	}
	merged, err := conflicts.Merge(current.Path, nil, current.content, sent.content)
	if err != nil {
		return nil, a.holdBack(actor, current, "", sent, err.Error())
	}
	return merged, nil
}

// foresee returns the error of a save that begins with start, if it fails both as it is and with the rest of its base.
func (a attempt) foresee(current *diskFile, base string, stale bool, start []byte) (err error) {
	name, before := current.Path, current.content
	if stale {
		var ok bool
		if before, ok = a.mergeBase(current, base); !ok || !current.exists() {
			return a.errStale(current, base)
		}
	}
	lines := slices.Collect(strings.Lines(stamp.Strip(string(before))))
	rest := lines[min(strings.Count(stamp.Strip(string(start)), "\n"), len(lines)):]
	for _, content := range [][]byte{start, slices.Concat(start, []byte(strings.Join(rest, "")))} {
		if a.isAppendOnly(name) && !conflicts.OnlyAppends(name, before, content) {
			err = errAppendOnly(name)
		} else if !stale {
			return nil
		} else if _, clash := conflicts.Merge(name, before, current.content, content); clash == nil {
			return nil
		} else {
			err = a.errStale(current, base)
		}
	}
	return err
}

// SaveRemoval is Remove for such a program. Base and copied are as in a SaveRequest.
func (w *Workspace) SaveRemoval(ctx context.Context, actor Actor, name, base, copied string) (*RemoveResult, error) {
	if base == "" && copied != "" {
		err := w.exclusively(ctx, func(a attempt) error {
			t, err := a.locate(name)
			if err != nil || a.history.Base(actor.writer(), t.name) != "" {
				return nil //nolint:nilerr // Remove meets it again
			}
			_, _ = a.readLatest(t)
			isOthers := func(r *history.Record) bool {
				return r.Rewrites() && r.Actor != actor.String() && r.Actor != systemName
			}
			if slices.ContainsFunc(changesSince(a.history.Timeline(t.name), copied), isOthers) {
				base = copied
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return w.Remove(ctx, actor, RemoveRequest{Path: name, Guard: Guard{Base: base}})
}

// MayChange returns the error that would refuse the actor any change to a file, or with removes its
// removal or renaming. A program hears of that when it opens the file, where few ignore a failure.
func (w *Workspace) MayChange(ctx context.Context, actor Actor, name string, removes bool) error {
	err := w.exclusively(ctx, func(a attempt) error {
		t, err := a.locateEntry(name)
		if err == nil {
			err = a.mayTouch(actor, t.name, t.isDir())
		}
		if err == nil && removes && t.info != nil && a.isAppendOnly(t.name) {
			return errAppendOnly(t.name)
		}
		return err
	})
	w.auditRefusal(actor, "write", name, err)
	return err
}
