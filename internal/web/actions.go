package web

import (
	"slices"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/workspace"
)

type actionList struct {
	Actions []*action.Action
	// Problems are those that belong to no action.
	Problems  workspace.Warnings
	Untrusted bool
}

func (v *visit) actionList() (list actionList, err error) {
	reply, err := run[action.Reply](v, action.OpName, action.Args{})
	if err != nil {
		return list, err
	}
	list.Actions, list.Problems = reply.Actions, reply.Warnings
	for _, a := range list.Actions {
		list.Untrusted = list.Untrusted || !a.Trusted && a.Problem == nil
		list.Problems = slices.DeleteFunc(list.Problems, func(w workspace.Warning) bool { return a.Problem != nil && w.Message == a.Problem.Message })
	}
	return list, nil
}

func (v *visit) actions() (screen, error) {
	list, err := v.actionList()
	if err != nil {
		return screen{}, err
	}
	return screen{Title: "Actions", Section: "actions", Template: "actions", Data: list}, nil
}

// hasActions decides whether the sidebar leads to them.
func (v *visit) hasActions() bool {
	list, _ := v.actionList() // without the operation there are none
	return len(list.Actions)+len(list.Problems) > 0
}
