package workspace

import (
	"fmt"
	"slices"

	"github.com/tandem/tandem/index"
)

// The outcomes of an operation on many files, and of each file in it.
const (
	Undone   Outcome = "undone"
	Restored Outcome = "restored"
	Received Outcome = "received"
	// Partial is an operation that left some file in a conflict, as a proposal, or skipped.
	Partial Outcome = "partial"
	// Conflicted is a file whose change is kept in an OpenConflict.
	Conflicted Outcome = "conflict"
	// Skipped is a file that could not be changed.
	Skipped Outcome = "skipped"
)

// Report says what an operation did to each file, or in a dry run would do.
type Report struct {
	Status Outcome `json:"status"`
	DryRun bool    `json:"dry_run"`
	// Seq is the first of its changes. An undo of that takes all of them back.
	Seq   uint64        `json:"seq,omitempty"`
	Files []FileOutcome `json:"files"`
	// ToSeq is the last change that an undo's dry run knew of. An undo with that bound takes back no later one.
	ToSeq uint64 `json:"to_seq,omitempty"`
	// Conflicts names those that it opened.
	Conflicts []string `json:"conflicts"`
	// Inferred lists the changes that an undo chose, and that are only inferred to be an agent's. A person may have made them.
	Inferred []LogEntry `json:"inferred,omitempty"`
	Warnings Warnings   `json:"warnings"`
}

// FileOutcome is one step of a Report. A file that is both changed and moved has two.
type FileOutcome struct {
	Path    string  `json:"path"`
	From    string  `json:"from,omitempty"`
	Status  Outcome `json:"status"`
	Version string  `json:"version,omitempty"`
	// ID names the conflict or the proposal.
	ID     string `json:"id,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Diff is given in a dry run.
	Diff string `json:"diff,omitempty"`
}

func (f FileOutcome) fallsShort() bool {
	return f.Status == Skipped || f.Status == Conflicted || f.Status == Proposed
}

// Preview watches a dry run.
type Preview interface {
	// Show is handed the two texts of the report's Files[index], which then has no Diff. It may
	// keep them but not change them, and must not call the workspace, which is locked.
	Show(index int, before, after []byte)
}

func (r *Report) skip(name string, why *Error) {
	r.Files = append(r.Files, FileOutcome{Path: name, Status: Skipped, Reason: why.Message})
	r.Warnings = append(r.Warnings, why.asWarning("skipped"))
}

func (r *Report) conclude(done Outcome) {
	switch {
	case len(r.Files) == 0:
		r.Status = Unchanged
	case slices.ContainsFunc(r.Files, FileOutcome.fallsShort):
		r.Status = Partial
	default:
		r.Status = done
	}
	if len(r.Conflicts) > 0 {
		r.Warnings = append(r.Warnings, Warning{
			Type: "conflicts", Severity: index.SeverityWarning,
			Message:      fmt.Sprintf("changes that could not be merged are kept as conflicts: %d", len(r.Conflicts)),
			SuggestedFix: "`tandem conflicts` shows them.",
		})
	}
}
