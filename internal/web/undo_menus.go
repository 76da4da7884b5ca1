package web

import (
	"slices"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// menuDepth is how many changes are searched for actors and for sessions.
const menuDepth = 20_000

// undoMenus are what there is to choose from, the most recent first.
type undoMenus struct{ Actors, Sessions, Periods []option }

type option struct {
	Value, Label string
	IsChosen     bool
}

func (v *visit) undoMenus(chosen ops.FilterArgs) undoMenus {
	actors := v.recent(ops.FilterArgs{Path: chosen.Path}, func(e workspace.LogEntry) option { return option{Value: e.Actor, Label: v.nameOf(e.Actor)} })
	var sessions []option
	if chosen.Actor != "" {
		sessions = v.recent(ops.FilterArgs{Path: chosen.Path, Actor: chosen.Actor}, func(e workspace.LogEntry) option {
			return option{Value: e.Session, Label: e.Session + ", " + ago(timeOf(e))}
		})
	}
	periods := []option{{Value: "10m", Label: "The last 10 minutes"}, {Value: "1h", Label: "The last hour"}, {Value: "today", Label: "Today"}, {Value: "7d", Label: "The last 7 days"}}
	actor := chosen.Actor
	if full, err := workspace.NewActor(actor, ""); err == nil && actor != "" {
		actor = full.String()
	}
	start := chosen.Since
	if at, err := time.Parse(time.RFC3339, start); err == nil {
		start = at.Local().Format("2 Jan, 15:04")
	}
	return undoMenus{
		Actors:   choosing(actors, actor, v.nameOf(actor)),
		Sessions: choosing(sessions, chosen.OfSession, chosen.OfSession),
		Periods:  choosing(periods, chosen.Since, "Since "+start),
	}
}

// recent lists the distinct options that the latest changes give. A filter that is wrong gives none, and the preview says why.
func (v *visit) recent(filter ops.FilterArgs, optionOf func(workspace.LogEntry) option) (options []option) {
	log, err := run[workspace.Log](v, "log", ops.LogArgs{FilterArgs: filter, FilesOnly: true, PageArgs: ops.PageArgs{Limit: menuDepth}})
	if err != nil {
		return nil
	}
	seen := map[string]bool{"": true}
	for _, e := range log.Changes {
		if o := optionOf(e); !e.Snapshot && e.Actor != "system" && !seen[o.Value] && len(options) < maxListed {
			seen[o.Value], options = true, append(options, o)
		}
	}
	return options
}

// choosing marks the option with a value, and adds it if need be.
func choosing(options []option, value, label string) []option {
	if at := slices.IndexFunc(options, func(o option) bool { return o.Value == value }); at >= 0 {
		options[at].IsChosen = true
	} else if value != "" {
		options = append(options, option{value, label, true})
	}
	return options
}
