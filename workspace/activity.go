package workspace

import (
	"cmp"
	"context"
	"slices"
	"time"
)

const maxActivitySteps = 1000

// ActivityRequest counts the changes that Filter selects, in steps from its Since, which must be set.
type ActivityRequest struct {
	Filter
	Step time.Duration
}

// Activity is how much each actor changed, the busiest first.
type Activity struct {
	// Steps has the moment at which each step starts.
	Steps    []time.Time     `json:"steps"`
	Actors   []ActorActivity `json:"actors"`
	Warnings Warnings        `json:"warnings"`
}

// ActorActivity is one actor's share of an Activity.
type ActorActivity struct {
	Actor   string    `json:"actor"`
	Changes int       `json:"changes"`
	Files   int       `json:"files"`
	First   time.Time `json:"first"`
	Last    time.Time `json:"last"`
	// Counts has the number of changes in each step.
	Counts []int `json:"counts"`
}

// Activity leaves out the files that were there before Tandem, and Tandem's own upkeep unless that is asked for.
func (w *Workspace) Activity(ctx context.Context, req ActivityRequest) (*Activity, error) {
	if err := req.normalise(); err != nil {
		return nil, err
	}
	if req.Until.IsZero() {
		req.Until = time.Now().Add(time.Second) // for what the barrier is about to record
	}
	if req.Since.After(req.Until) {
		return nil, errorf(Invalid, "the time to count from is still to come").fix("Name one in the past, as in 2h or yesterday.")
	}
	if req.Step <= 0 || req.Until.Sub(req.Since)/req.Step >= maxActivitySteps {
		return nil, errorf(Invalid, "that time cannot be counted in steps of %s", req.Step).fix("Choose a step that gives at most %d of them.", maxActivitySteps)
	}
	scope, err := w.logScope(ctx, LogRequest{Filter: req.Filter})
	if err != nil {
		return nil, err
	}
	result := &Activity{Steps: []time.Time{}, Actors: []ActorActivity{}, Warnings: w.listingWarnings()}
	for at := req.Since; !at.After(req.Until); at = at.Add(req.Step) {
		result.Steps = append(result.Steps, at.UTC())
	}
	places, counted := map[string]int{}, map[[2]string]bool{}
	for r := range w.newestIn(scope) {
		if r.Snapshot || !r.IsChange() || r.Actor == systemName && req.Actor == "" || !req.admits(r.Writer, r.When()) || w.isProtected(r.Path) {
			continue
		}
		at := r.When().UTC()
		if _, known := places[r.Actor]; !known {
			places[r.Actor] = len(result.Actors)
			result.Actors = append(result.Actors, ActorActivity{Actor: r.Actor, First: at, Counts: make([]int, len(result.Steps))})
		}
		share := &result.Actors[places[r.Actor]]
		share.Changes++
		share.Counts[min(int(at.Sub(req.Since)/req.Step), len(share.Counts)-1)]++
		if at.Before(share.First) {
			share.First = at
		}
		if at.After(share.Last) {
			share.Last = at
		}
		if key := [2]string{r.Actor, r.Path}; !counted[key] {
			counted[key] = true
			share.Files++
		}
	}
	slices.SortFunc(result.Actors, func(a, b ActorActivity) int { return cmp.Or(b.Changes-a.Changes, cmp.Compare(a.Actor, b.Actor)) })
	return result, nil
}
