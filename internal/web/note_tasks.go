package web

import (
	"errors"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// maxTickTries is how often a tick is tried while others keep writing the file.
const maxTickTries = 20

// tickRequest names a task by its line in the version that the person saw.
type tickRequest struct {
	Path    string `json:"path"`
	Version string `json:"version"`
	Line    int    `json:"line"`
	Done    bool   `json:"done"`
}

// tick sets one box in the file as it is now. It is never merged, so a click cannot open a conflict.
func (v *visit) tick(req tickRequest) (*workspace.WriteResult, error) {
	if req.Version == "" || !document.IsMarkdown(req.Path) {
		return nil, ops.Errorf(workspace.Invalid, routeAdvice, "a tick needs a note, and the version that has the task")
	}
	var shown *ops.ReadResult
	for try := 1; ; try++ {
		current, err := run[ops.ReadResult](v, "read", ops.ReadArgs{Path: req.Path, Peek: true})
		if err == nil && shown == nil {
			if shown = current; current.Version != req.Version {
				shown, err = run[ops.ReadResult](v, "read", ops.ReadArgs{Path: req.Path, Version: req.Version, Peek: true})
			}
		}
		if err != nil {
			return nil, err
		}
		ticked, err := render.Tick(shown.Content, req.Line, current.Content, req.Done)
		if err != nil {
			return nil, ops.Errorf(workspace.Stale, "Look at it as it is now, and tick it again.", "someone has just changed this task")
		}
		result, err := run[workspace.WriteResult](v, "write", ops.WriteArgs{
			Path: req.Path, ContentArgs: ops.ContentArgs{Content: ticked},
			GuardArgs: ops.GuardArgs{Precondition: workspace.Precondition{Match: []string{current.Version}}},
		})
		if refusal := (*workspace.Error)(nil); !errors.As(err, &refusal) || !refusal.Precondition || try == maxTickTries {
			return result, err
		}
	}
}
