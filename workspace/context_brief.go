package workspace

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/watcher"
)

// How long a brief waits for the index. With no daemon, nothing would go on indexing afterwards.
const briefPatience, briefPatienceOnDemand = 2 * time.Second, 5 * time.Second

// BriefRequest asks for the text with which an agent starts.
type BriefRequest struct {
	// Entity is "TYPE/ID", or "" for the whole workspace.
	Entity string
	// Budget is the most tokens that the result may take as JSON, or 0 for no bound.
	Budget int
	// Remarks are sentences on whatever else needs attention, such as the last sync.
	Remarks []string
	// Screen is what a person is looking at, if that is known.
	Screen *contextmd.Screen
}

// Brief is a map of the workspace, what context.md says, the rules for writing, and what needs attention.
type Brief struct {
	contextmd.Brief
	Warnings Warnings `json:"warnings"`
}

// Brief changes nothing, and does not count as reading any file.
func (w *Workspace) Brief(ctx context.Context, actor Actor, req BriefRequest) (*Brief, error) {
	if req.Budget != 0 && req.Budget < contextmd.MinBudget {
		return nil, errorf(Invalid, "no brief fits in %d tokens", req.Budget).fix("Allow at least %d, or use 0 for no bound.", contextmd.MinBudget)
	}
	warnings, err := w.syncForBrief(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := w.contextDir(req.Entity)
	if err != nil {
		return nil, err
	}
	b := contextmd.Briefing{Actor: actor.String(), Entity: req.Entity, Screen: req.Screen}
	for _, home := range slices.Compact([]string{".", dir}) {
		if t, err := w.locate(path.Join(home, contextmd.FileName)); err == nil && t.info != nil {
			text := w.peekText(t.name)
			b.Notes, warnings = append(b.Notes, contextmd.Note{Path: t.name, Text: text}), append(warnings, contextWarnings(t.name, t.info.Size(), text)...)
			w.auditRead(actor, "context", t.name, "")
		}
	}
	w.addState(&b, dir)
	b.Threads = w.openThreads(dir)
	b.Unstamped = w.unstampedRefinements(dir)
	for _, warning := range slices.Concat(warnings, w.listingWarnings()) {
		b.Remarks = append(b.Remarks, remarkOn(warning))
	}
	b.Remarks = slices.Concat(b.Remarks, req.Remarks)

	budget := cmp.Or(req.Budget, math.MaxInt32)
	for len(warnings) > 0 && tokensOf(warnings) > budget/3 {
		warnings = warnings[:len(warnings)-1] // each is a remark too, and must not take the place of the brief
	}
	result := &Brief{Warnings: warnings}
	cost := func(brief contextmd.Brief) int {
		return tokensOf(Brief{brief, warnings}) + contextmd.Tokens(`"ok":true,`)
	}
	w.readSurvey(dir, func(s *contextmd.Survey) {
		b.Survey = s
		result.Brief = b.Brief(budget, cost)
	})
	return result, nil
}

func remarkOn(warning Warning) string {
	text := warning.Message + ". " + warning.SuggestedFix
	if strings.HasPrefix(text, warning.Path) {
		return text
	}
	return warning.Path + ": " + text
}

// syncForBrief passes the barrier, or soon gives up and says so.
func (w *Workspace) syncForBrief(ctx context.Context) (Warnings, error) {
	patience := briefPatience
	if w.opts.Watch == watcher.OnDemand {
		patience = briefPatienceOnDemand
	}
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := w.Sync(bounded); err == nil || ctx.Err() != nil || bounded.Err() == nil {
		return nil, err
	}
	return Warnings{{
		Type: "index_not_ready", Severity: index.SeverityWarning, Message: "the index is not ready, so the map and the conflicts may be incomplete",
		SuggestedFix: "Run `tandem status --wait`, and ask again.",
	}}, nil
}

// addState adds the rules, and what only this machine knows of dir.
func (w *Workspace) addState(b *contextmd.Briefing, dir string) {
	for _, r := range w.policy.Load().settings.Rules {
		if pathrule.Concerns(w.limit, r.Path) {
			b.Rules = append(b.Rules, contextmd.Rule{Pattern: r.Path, Policy: r.Policy, Owner: r.Owner})
		}
	}
	for _, r := range slices.Backward(w.openConflicts()) {
		switch c := (contextmd.Conflict{ID: r.ID, Kind: r.Sides.Kind, Path: r.Path}); {
		case !within(r.Path, dir):
		case c.Kind == string(ConflictProposal):
			b.Proposals = append(b.Proposals, c)
		default:
			b.Conflicts = append(b.Conflicts, c)
		}
	}
	for _, lock := range w.locks() {
		if within(lock.Path, dir) || within(dir, lock.Path) {
			b.Locks = append(b.Locks, contextmd.Lock{Path: lock.Path, Actor: lock.Actor, Until: lock.Until})
		}
	}
}

// unstampedRefinements finds, among the latest changes in dir, what the survey cannot see: a person's edit of an
// agent's file that no stamp tells of. A stamp is corrected late, and only by the daemon, and many files have none.
func (w *Workspace) unstampedRefinements(dir string) (files []contextmd.File) {
	const depth = 1000
	p := w.policy.Load()
	_, latest := w.history.Position()
	for _, r := range slices.Backward(w.history.After(latest - min(latest, depth))) {
		if r.Kind != history.Change || !isPerson(r.Actor) || cameFromElsewhere(r) || !within(r.Path, dir) || generated.In(r.Path) || !w.reads(r.Path) {
			continue
		}
		if last := w.lastEdit(r.Path); last == nil || last.Seq != r.Seq {
			continue
		}
		w.indexMu.RLock()
		indexed, exists := w.index.File(r.Path)
		w.indexMu.RUnlock()
		file, counts := p.surveyed(r.Path, indexed.Frontmatter, entityDir{})
		if !exists || !counts || file.Refined || file.IsCopy {
			continue
		}
		if created, _ := w.originOf(r.Path, r.Version); created != nil && spell.IsAgent(cmp.Or(document.Field(indexed.Frontmatter, "created_by"), created.Actor)) {
			files = append(files, contextmd.File{Path: r.Path, ModifiedBy: r.Actor, ModifiedAt: r.When().UTC().Format(time.RFC3339)})
		}
	}
	return files
}

// contextWarnings says what is amiss with a context.md.
func contextWarnings(name string, size int64, text string) (warnings Warnings) {
	if size > contextmd.MaxSize {
		warnings = append(warnings, contextTooLarge(name, size))
	}
	if generated.Split(text).Markers == generated.Broken {
		warnings = append(warnings, Warning{
			Type: "broken_markers", Severity: index.SeverityWarning, Path: name,
			Message: "its markers are not one pair, so its generated sections are not kept current", SuggestedFix: "`tandem refresh` puts in a new pair, and keeps all the text.",
		})
	}
	return warnings
}

func contextTooLarge(name string, size int64) Warning {
	return Warning{
		Type: "context_too_large", Severity: index.SeverityWarning, Path: name,
		Message:      fmt.Sprintf("agents read this file first, and at %d KiB it is over its budget of %d KiB", (size+1023)>>10, contextmd.MaxSize>>10),
		SuggestedFix: "Move details into notes of their own, and link to them.",
	}
}
