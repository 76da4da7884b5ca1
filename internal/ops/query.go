package ops

import (
	"context"
	"path/filepath"
	"strings"
	"time"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// StatusArgs are the arguments of status.
type StatusArgs struct {
	Wait bool `json:"wait" help:"return once the index and the first snapshot are complete"`
}

// StatusResult is a workspace's status, and its daemon's address.
type StatusResult struct {
	workspace.Status
	// Access is nil unless the caller is held to its grants.
	Access *Access `json:"access,omitempty" help:"what you may do, if you are held to grants"`
	// URL is empty if no daemon is running.
	URL string `json:"url,omitempty"`
	// Git is nil if the folder is in no repository.
	Git *GitStatus `json:"git,omitempty"`
	// Tracking is nil for a caller that may not read everything.
	Tracking *TrackingStatus `json:"tracking,omitempty" compact:"-"`
	// Screen is for the brief alone. It is nil if no page is open.
	Screen *contextmd.Screen `json:"-"`
}

// Access is a caller's own rights.
type Access struct {
	Actor  string         `json:"actor"`
	Grants []access.Grant `json:"grants"`
}

// GitStatus is how the user's repository is used on this machine.
type GitStatus struct {
	// Commit is "auto" or "never".
	Commit    string   `json:"commit"`
	SyncEvery string   `json:"sync_every,omitempty"`
	LastSync  LastSync `json:"last_sync,omitzero"`
}

// LastSync is how the last sync ended, and when one last succeeded.
type LastSync struct {
	// Status is "synced", "offline" or "failed".
	Status    workspace.Outcome `json:"status"`
	Time      time.Time         `json:"time"`
	Reason    string            `json:"reason,omitempty"`
	Succeeded time.Time         `json:"succeeded,omitzero"`
}

// Reporter is an optional feature's part of the status.
type Reporter func(*workspace.Workspace, *StatusResult)

func statusOp(reporters []Reporter) *Op {
	return Define(Spec{
		Name: "status", Role: access.Viewer, Summary: "Show how the workspace is doing",
		Examples: "tandem status\ntandem status --wait --json",
	}, func(ctx context.Context, call Call, args StatusArgs) (*StatusResult, error) {
		status, err := call.Workspace.Status(ctx, args.Wait)
		if err != nil {
			return nil, err
		}
		daemon, _ := layout.Announced(status.StateDir)
		result := &StatusResult{Status: *status, URL: daemon.Page()}
		result.report(call, reporters)
		result.keepToCaller(call)
		return result, nil
	})
}

// report adds the optional features' parts. They speak of the whole folder, but for the screen.
func (r *StatusResult) report(call Call, reporters []Reporter) {
	into := r
	if !access.In(call.Workspace).ReadsAllIn(".") {
		into = &StatusResult{}
	}
	for _, report := range reporters {
		report(call.Workspace, into)
	}
	r.Screen = into.Screen
}

// keepToCaller tells a held caller its rights, and not where things are on the machine.
func (r *StatusResult) keepToCaller(call Call) {
	if rights := access.In(call.Workspace); rights.Held() {
		r.Access, r.StateDir, r.HistoryRepo = &Access{call.Actor.String(), rights.Grants()}, "", ""
		r.Root = call.nameOfRoot()
	}
}

// nameOfRoot is the folder's path, or for a named token only its name.
func (c Call) nameOfRoot() string {
	if c.Bound {
		return filepath.Base(c.Workspace.Root())
	}
	return c.Workspace.Root()
}

// PageArgs are shared by every list.
type PageArgs struct {
	Limit  int    `json:"limit" help:"list at most this many (0 for all)"`
	Cursor string `json:"cursor" help:"continue a list that was cut, from its next"`
}

// SelectionArgs are shared by the lists of things that have fields.
type SelectionArgs struct {
	Where   string `json:"where" help:"only those of which this is true, as in: rating >= 4 && 'sea' in tags"`
	Sort    string `json:"sort" help:"order by these fields, as in -rating,title; - is descending"`
	CountBy string `json:"count_by" help:"instead of the list, count how many have each value of this field"`
}

func (args SelectionArgs) selection(call Call) workspace.Selection {
	return workspace.Selection{Where: args.Where, Sort: args.Sort, CountBy: args.CountBy, Fields: strings.Join(call.ownFields, ",")}
}

const fieldsHelp = "--where, --sort, --count-by and --fields take frontmatter and JSON keys, tags, created_by, created_at,\n" +
	"last_modified_by, last_modified_at, path, name, dir, ext, title, size, modified, entity, type and id."

// LsArgs are the arguments of ls.
type LsArgs struct {
	Path      string `json:"path" op:"positional,path" help:"a directory or a file"`
	Recursive bool   `json:"recursive" short:"r" help:"include everything below"`
	SelectionArgs
	PageArgs
}

func lsOp() *Op {
	return Define(Spec{
		Name: "ls", Role: access.Viewer, Summary: "List files, with their versions and frontmatter", Query: true,
		Details: "Ignored and protected paths, symlinks and editors' temporary files are left out.\n" + fieldsHelp,
		Examples: "tandem ls\ntandem ls -r --where 'last_modified_by == \"user\" && rating >= 4' --sort -rating --fields path,rating\n" +
			"tandem ls research -r --count-by tags",
		OwnFields: true,
	}, func(ctx context.Context, call Call, args LsArgs) (*workspace.Listing, error) {
		return call.Workspace.List(ctx, workspace.ListRequest{
			Path: args.Path, Recursive: args.Recursive, Page: workspace.Page(args.PageArgs), Selection: args.selection(call),
		})
	})
}

// EntitiesArgs are the arguments of entities.
type EntitiesArgs struct {
	Type string `json:"type" op:"positional" help:"only the entities of this type"`
	At   string `json:"at" op:"path,anywhere" help:"only the entity that is this directory"`
	SelectionArgs
	PageArgs
}

func entitiesOp() *Op {
	return Define(Spec{
		Name: "entities", Role: access.Viewer, Summary: "List entities, such as books or projects", Query: true,
		Details:   "An entity is a directory TYPE/ID/. By default every second-level directory is one;\n`types` in tandem.yaml names deeper ones. It has the fields of its main file.\n" + fieldsHelp,
		Examples:  "tandem entities\ntandem entities book --where 'finished >= \"2026-01-01\"' --sort title",
		OwnFields: true,
	}, func(ctx context.Context, call Call, args EntitiesArgs) (*workspace.EntityList, error) {
		return call.Workspace.Entities(ctx, workspace.EntitiesRequest{Type: args.Type, At: args.At, Page: workspace.Page(args.PageArgs), Selection: args.selection(call)})
	})
}
