package web

import (
	"errors"
	"path"
	"slices"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const reviewsPerPage = 100

// waiting is a conflict, in a person's words.
type waiting struct {
	workspace.OpenConflict
	story
}

// URL is its screen.
func (w waiting) URL() string { return "/review/" + w.ID }

type reviewsScreen struct {
	Waiting []waiting
	Total   int
	// Next is the cursor of the next page.
	Next    string
	IsLater bool
}

func (v *visit) waiting(args ops.ConflictsArgs) (all []waiting, next string, err error) {
	args.Brief = true
	list, err := run[workspace.ConflictList](v, "conflicts", args)
	if err != nil {
		return nil, "", err
	}
	for _, c := range list.Conflicts {
		all = append(all, waiting{c, v.storyOf(c)})
	}
	return all, list.Next, nil
}

// waitingAt lists what the banner of a file or an entity tells of.
func (v *visit) waitingAt(p *place) []waiting {
	if v.status.Conflicts == 0 || !v.status.Ready || p.IsDir && p.Entity == nil {
		return nil
	}
	all, _, _ := v.waiting(ops.ConflictsArgs{Path: p.Path}) // the file is worth showing without its banner
	return all
}

func (v *visit) reviews() (screen, error) {
	shown := v.indexing("Review", "review")
	if !v.status.Ready {
		return shown, nil
	}
	cursor := v.query.Get("cursor")
	all, next, err := v.waiting(ops.ConflictsArgs{PageArgs: ops.PageArgs{Limit: reviewsPerPage, Cursor: cursor}})
	if err != nil {
		return screen{}, err
	}
	shown.Template, shown.Data = "reviews", reviewsScreen{Waiting: all, Total: max(v.status.Conflicts, len(all)), Next: next, IsLater: cursor != ""}
	return shown, nil
}

// reviewScreen is one conflict.
type reviewScreen struct {
	waiting
	// Position counts from 1 among the Total that are open. Then is where settling it leads.
	Position, Total      int
	Previous, Next, Then string
	// Now is the version of the file that is shown, or NoFile.
	Now     string
	Choices []*choice
	// Shown is the choice whose outcome the Comparison shows, if it is one's.
	Shown      *choice
	Comparison *comparison
	// Since is what has changed in the file since the conflict was opened.
	Since *comparison
	// Origins are what each side did to the version that both began with.
	Origins []*comparison
	// CanEdit says that it can be settled by hand, and Draft is set if it is being.
	CanEdit bool
	Draft   *handDraft
	// Outcome says how it was settled.
	Outcome string
}

func (v *visit) review() (screen, error) {
	shown := v.indexing("Review", "review")
	if !v.status.Ready {
		return shown, nil
	}
	found, _, err := v.waiting(ops.ConflictsArgs{ID: v.request.PathValue("id")})
	if errors.Is(err, workspace.NotFound) {
		shown.Template = "review-unknown"
		return shown, err
	} else if err != nil {
		return screen{}, err
	}
	all, _, err := v.waiting(ops.ConflictsArgs{})
	if err != nil {
		return screen{}, err
	}
	r := &reviewScreen{waiting: found[0]}
	r.placeAmong(all)
	shown.Title, shown.Data = r.Badge+": "+path.Base(r.Path), r
	shown.Crumbs = []crumb{{"Review", "/review"}, {path.Base(r.Path), r.URL()}}
	sides := v.sidesOf(r.OpenConflict)
	if r.Settled != nil {
		shown.Template, r.Outcome = "review-settled", r.outcome(r.Settled.Took)
		r.Comparison = compare(r.Path, sides.then.called("In the file then", r.Actors[0]), sides.incoming.called(r.incomingLabel, r.Actors[1]), mainRows)
		return shown, nil
	}
	if err := v.weigh(r, sides); err != nil {
		return screen{}, err
	}
	shown.Template = "review"
	return shown, nil
}

func (r *reviewScreen) placeAmong(all []waiting) {
	at := slices.IndexFunc(all, func(other waiting) bool { return other.ID == r.ID })
	r.Position, r.Total, r.Then = at+1, len(all), "/review"
	if at > 0 {
		r.Previous, r.Then = all[at-1].URL(), all[0].URL()
	}
	if at+1 < len(all) {
		r.Next, r.Then = all[at+1].URL(), all[at+1].URL()
	}
}
