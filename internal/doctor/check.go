package doctor

import (
	"fmt"
	"slices"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Status is how a check came out. All but OK are also the severity of a warning.
type Status string

const (
	// OK needs nobody's attention.
	OK Status = "ok"
	// Info is a limit of this place that is worth knowing.
	Info = Status(index.SeverityInfo)
	// Warning is something that makes Tandem slower, less safe, or do less than it is asked to.
	Warning = Status(index.SeverityWarning)
	// Error is something that makes commands fail.
	Error = Status(index.SeverityError)
)

// Check is one finding.
type Check struct {
	Name         Name   `json:"name"`
	Status       Status `json:"status"`
	Message      string `json:"message"`
	SuggestedFix string `json:"suggested_fix"`

	// These are for its warning.
	kind, path string
	line       int
}

// Name is what a check is about. Its methods make the findings, where kind is the type of the warning.
type Name string

// OK finds nothing wrong.
func (n Name) OK(format string, args ...any) Check { return n.finding(OK, "", "", format, args...) }

// Info finds a limit.
func (n Name) Info(kind, fix, format string, args ...any) Check {
	return n.finding(Info, kind, fix, format, args...)
}

// Warning finds something to put right.
func (n Name) Warning(kind, fix, format string, args ...any) Check {
	return n.finding(Warning, kind, fix, format, args...)
}

// Error finds something that stops work.
func (n Name) Error(kind, fix, format string, args ...any) Check {
	return n.finding(Error, kind, fix, format, args...)
}

// Because makes a finding of an error that has a suggested fix.
func (n Name) Because(status Status, kind string, cause error) Check {
	e := ops.AsError(cause)
	return n.finding(status, kind, e.SuggestedFix, "%s", e.Message)
}

func (n Name) finding(status Status, kind, fix, format string, args ...any) Check {
	return Check{Name: n, Status: status, Message: fmt.Sprintf(format, args...), SuggestedFix: fix, kind: kind}
}

// At ties the finding's warning to a file of the workspace, and to a line unless that is 0.
func (c Check) At(path string, line int) Check {
	c.path, c.line = path, line
	return c
}

// Result has every check that could be made, and a warning for each that is not OK.
type Result struct {
	Checks   []Check            `json:"checks"`
	Warnings workspace.Warnings `json:"warnings"`
}

func resultOf(checks []Check) *Result {
	r := &Result{Checks: checks}
	for _, c := range checks {
		if c.Status != OK {
			r.Warnings = append(r.Warnings, workspace.Warning{
				Type: c.kind, Severity: index.Severity(c.Status), Path: c.path, Line: c.line, Message: c.Message, SuggestedFix: c.SuggestedFix,
			})
		}
	}
	return r
}

// Failed implements ops.Verdict.
func (r *Result) Failed() bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Status == Error })
}
