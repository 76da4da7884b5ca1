package workspace

import (
	"context"
	"slices"

	"github.com/tandem/tandem/internal/state"
)

// holdProtections keeps in force what next no longer protects, since a pull may have made that change.
func (w *Workspace) holdProtections(p *policy, next []string) error {
	held := slices.DeleteFunc(slices.Concat(p.held, p.settings.Protect), func(pattern string) bool { return slices.Contains(next, pattern) })
	if slices.Sort(held); slices.Equal(held, p.held) {
		return nil
	}
	p.held = slices.Compact(held)
	return state.HoldProtections(w.state.Path, p.held)
}

// HeldProtections returns the patterns that have been taken out of `protect`, and stay in force until they are lifted.
func (w *Workspace) HeldProtections() []string {
	_ = w.checkFolder() // without the folder, they stay as they are
	return slices.Clone(w.policy.Load().held)
}

// LiftProtections ends those of HeldProtections that are among patterns, as `tandem trust` does. No agent may.
func (w *Workspace) LiftProtections(ctx context.Context, actor Actor, patterns []string) error {
	if err := w.requireWhole("lift a protection"); err != nil {
		return err
	}
	if actor.IsAgent() {
		return errorf(Forbidden, "%s may not lift a protection", actor).fix("Ask the folder's owner to run `tandem trust`.")
	}
	return w.exclusively(ctx, func(attempt) error {
		p := *w.policy.Load()
		p.held = slices.DeleteFunc(slices.Clone(p.held), func(pattern string) bool { return slices.Contains(patterns, pattern) })
		if err := state.HoldProtections(w.state.Path, p.held); err != nil {
			return stateError(err)
		}
		w.enforce(p)
		w.watcher.Rescan()
		return nil
	})
}
