package ops

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// treeOps are what an ordinary file system offers, and MCP's file tools need.
func treeOps() Table { return Table{treeOp(), statOp(), mkdirOp(), replaceOp()} }

// TreeArgs are the arguments of tree.
type TreeArgs struct {
	Path    string   `json:"path" op:"positional,path" help:"a directory"`
	Depth   int      `json:"depth" help:"go down this many levels (0 for all)"`
	Match   string   `json:"match" help:"only the paths that match this glob, relative to the directory"`
	Exclude []string `json:"exclude" help:"leave out what matches this glob, and all below it"`
	Ignored bool     `json:"ignored" help:"include ignored paths"`
	PageArgs
}

// TreeResult is the names below a directory.
type TreeResult workspace.EntryList

// Text gives a path a line, with a slash after a directory's.
func (r *TreeResult) Text() string {
	var text strings.Builder
	for _, entry := range r.Entries {
		if text.WriteString(entry.Path); entry.Kind == workspace.KindDirectory {
			text.WriteByte('/')
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func treeOp() *Op {
	return Define(Spec{
		Name: "tree", Role: access.Viewer, Summary: "List the names below a directory, straight from the disk",
		Details:  "Unlike ls it never waits for the index, shows symlinks, and can show ignored paths.\nProtected paths never show. Paths are printed relative to the workspace.",
		Examples: "tandem tree --depth 2\ntandem tree research --match '**/*.md' --exclude '**/drafts'",
	}, func(ctx context.Context, call Call, args TreeArgs) (*TreeResult, error) {
		list, err := call.Workspace.Walk(ctx, workspace.WalkRequest{
			Path: args.Path, Depth: args.Depth, Match: args.Match, Exclude: args.Exclude, Ignored: args.Ignored, Page: workspace.Page(args.PageArgs),
		})
		return (*TreeResult)(list), err
	})
}

// PathArgs are the arguments of stat and mkdir.
type PathArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"the path"`
}

// StatResult describes a file or a directory.
type StatResult workspace.StatResult

// Text gives a fact a line.
func (r *StatResult) Text() string {
	return fmt.Sprintf("path: %s\nkind: %s\nsize: %d\npermissions: %s\nmodified: %s\n%s", r.Path, r.Kind, r.Size, r.Permissions, r.Modified.Format(time.RFC3339), r.Provenance())
}

// Provenance is the lines of Text that only Tandem knows.
func (r *StatResult) Provenance() (lines string) {
	for _, fact := range [][2]string{{"version", r.Version}, {"created_by", r.CreatedBy}, {"last_modified_by", r.LastModifiedBy}} {
		if fact[1] != "" {
			lines += fact[0] + ": " + fact[1] + "\n"
		}
	}
	if r.Ignored {
		lines += "ignored: true\n"
	}
	return lines
}

func statOp() *Op {
	return Define(Spec{
		Name: "stat", Role: access.Viewer, Summary: "Show a path's kind, size, times, version and authors",
		Details: "It follows symlinks, and does not count as reading the file.", Examples: "tandem stat profile.md",
	}, func(ctx context.Context, call Call, args PathArgs) (*StatResult, error) {
		result, err := call.Workspace.Stat(ctx, args.Path)
		return (*StatResult)(result), err
	})
}

type mkdirResult workspace.MkdirResult

func (r *mkdirResult) Text() string { return fmt.Sprintf("%s %s/\n", r.Status, r.Path) }

func mkdirOp() *Op {
	return Define(Spec{
		Name: "mkdir", Role: access.Editor, Summary: "Make a directory, and those above it",
		Details: "One that exists is left as it is. A write makes its own directories, so this is for empty ones.", Examples: "tandem mkdir archive/2026",
	}, func(ctx context.Context, call Call, args PathArgs) (*mkdirResult, error) {
		result, err := call.Workspace.Mkdir(ctx, call.Actor, args.Path)
		return (*mkdirResult)(result), err
	})
}

// ReplaceArgs are the arguments of replace.
type ReplaceArgs struct {
	Path string   `json:"path" op:"positional,required,path" help:"the file"`
	Old  []string `json:"old" op:"required" help:"a passage to replace; give it once for each edit"`
	New  []string `json:"new" op:"required" help:"the text to put in its place, in the same order"`
	DryRunArgs
	Force bool `json:"force" short:"f" help:"edit a file that is ignored or read-only"`
}

// ReplaceResult is a write, and its diff.
type ReplaceResult workspace.ReplaceResult

// Text is the diff.
func (r *ReplaceResult) Text() string { return r.Diff }

func replaceOp() *Op {
	return Define(Spec{
		Name: "replace", Role: access.Editor, Summary: "Make several edits to a file as one version, and show the diff",
		Details: "Each edit replaces the first occurrence of its passage, or else the first lines that differ from it\n" +
			"only in the spaces around them. If one finds nothing, none is made. It needs no earlier read.",
		Examples: "tandem replace notes.md --old colour --new color --old 'status: reading' --new 'status: finished' --dry-run",
	}, func(ctx context.Context, call Call, args ReplaceArgs) (*ReplaceResult, error) {
		if len(args.Old) != len(args.New) {
			return nil, Errorf(workspace.Invalid, "Give one --new for each --old.", "there are %d passages to replace, and %d to put in their place", len(args.Old), len(args.New))
		}
		req := workspace.ReplaceRequest{Path: args.Path, DryRun: args.DryRun, Force: args.Force}
		for i, old := range args.Old {
			req.Passages = append(req.Passages, workspace.Passage{Old: old, New: args.New[i]})
		}
		result, err := call.Workspace.Replace(ctx, call.Actor, req)
		return (*ReplaceResult)(result), err
	})
}
