package main

import (
	"slices"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/automation/trigger"
	"github.com/tandem/tandem/internal/doctor"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/hook"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
)

// operations returns the whole table, in the order in which help lists it.
func (a *app) operations() ops.Table {
	trust := ops.Trust{
		Consent: &a.git, Problems: action.Problems, Beginners: []ops.Beginner{a.triggers.Begin},
		Askers: []ops.Asker{access.Asked, action.Ask, trigger.Asked, telemetry.AskedOfTracking},
	}
	core := ops.Core(a.git.Report, trust.Report, action.Report, a.triggers.Report, a.attention.Report, a.tracker.Report)
	return ops.SelfDescribing(slices.Concat(
		ops.Table{a.initOp(), a.serveOp(), a.stopOp()}, core, a.attention.Ops(), a.git.Ops(), ops.Table{trust.Op(), action.Op(a.locateActions)}, a.triggers.Ops(), a.tracker.Ops(),
		a.mcpOps(), a.connectOps(), ops.Table{hook.Op(core, a.attention.NewSelection), a.runOp(), a.mergeOp(), doctor.Op(a.locate, a.git.Examine, guard.Examine)},
	))
}

// served is the table of a process that has the workspace. It adds what only another tandem process calls.
func (a *app) served() ops.Table { return slices.Concat(a.table, guard.Ops()) }
