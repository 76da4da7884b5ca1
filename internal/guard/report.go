package guard

import (
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Problem is a change that did not simply go through.
type Problem struct {
	Path string `json:"path"`
	// Error is set if the change was not made. Otherwise Warning tells of a conflict or a proposal.
	Error   *workspace.Error   `json:"error,omitempty"`
	Warning *workspace.Warning `json:"warning,omitempty"`
	// KeptAt is a file that has what could not be saved, if no conflict does.
	KeptAt string `json:"kept_at,omitempty"`
	// Resolved is set if its conflict was closed before the command ended.
	Resolved bool `json:"resolved,omitempty"`
}

// conflictID is "" if it opened none. A warning has it only in its fix.
func (p *Problem) conflictID() string {
	if p.Error != nil {
		return p.Error.ID
	}
	_, rest, _ := strings.Cut(p.Warning.SuggestedFix, "`tandem resolve ")
	id, _, _ := strings.Cut(rest, " ")
	return strings.TrimSuffix(id, "`")
}

// Summary is what became of a command.
type Summary struct {
	Exit    int  `json:"exit"`
	Guarded bool `json:"guarded"`
	// Merged lists the files in which its changes were combined with others'.
	Merged   []string           `json:"merged"`
	Problems []Problem          `json:"problems"`
	Warnings workspace.Warnings `json:"warnings"`
	// Interrupted is set if Ctrl-C ended the command.
	Interrupted bool `json:"-"`
}

// report gathers a Summary. It is used by one goroutine at a time.
type report struct {
	tell     func(Problem)
	merged   map[string]bool
	problems []Problem
	warnings workspace.Warnings
}

func (r *report) note(n view.Notice) {
	if n.Err != nil {
		r.add(Problem{Path: n.Path, Error: ops.AsError(n.Err), KeptAt: n.KeptAt})
	}
	if n.Status == workspace.Merged {
		if r.merged == nil {
			r.merged = map[string]bool{}
		}
		r.merged[n.Path] = true
	}
	for _, w := range n.Warnings {
		if w.Type == "conflict" || w.Type == "proposed" {
			r.add(Problem{Path: n.Path, Warning: &w})
		}
	}
}

// add passes over a repeat, since programs try a refused open in several ways.
func (r *report) add(p Problem) {
	if n := len(r.problems); n > 0 && p.Error != nil && p.KeptAt == "" && p.Error.ID == "" {
		if last := r.problems[n-1]; last.Error != nil && last.Error.Message == p.Error.Message {
			return
		}
	}
	if id := p.conflictID(); id == "" || !slices.ContainsFunc(r.problems, func(old Problem) bool { return old.conflictID() == id }) {
		r.problems = append(r.problems, p)
	}
	r.tell(p)
}

// markResolved keeps the summary from asking for what the command has put right itself.
func (r *report) markResolved(s *store) {
	if !slices.ContainsFunc(r.problems, func(p Problem) bool { return p.conflictID() != "" }) {
		return
	}
	open := s.openConflicts()
	for i, p := range r.problems {
		r.problems[i].Resolved = open != nil && p.conflictID() != "" && !open[p.conflictID()]
	}
}

// trouble notes that history has not heard all that it should have.
func (r *report) trouble(what string, err error) {
	if err != nil {
		e := ops.AsError(err)
		r.warnings = append(r.warnings, workspace.Warning{Type: "history", Severity: index.SeverityWarning, Message: what + ": " + e.Message, SuggestedFix: e.SuggestedFix})
	}
}

func (r *report) summary(exit int, guarded bool) *Summary {
	return &Summary{
		Exit: exit, Guarded: guarded, Warnings: r.warnings,
		Merged: append([]string{}, slices.Sorted(maps.Keys(r.merged))...), Problems: append([]Problem{}, r.problems...),
	}
}
