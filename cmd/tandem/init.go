package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/examples"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

type initArgs struct {
	Dir      string `json:"dir" op:"positional" help:"the folder"`
	Template string `json:"template" help:"start from an example: reading or inbox"`
}

type initResult struct {
	Root  string   `json:"root"`
	Added []string `json:"added"`
	// Git says whether a repository was made.
	Git      bool               `json:"git"`
	Warnings workspace.Warnings `json:"warnings"`
}

func (a *app) initOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "init", Summary: "Make a folder a workspace",
		Details: "It adds tandem.yaml and context.md, and never replaces a file. The files that are there go\ninto history. It also makes a git " +
			"repository with automatic commits, unless the folder is\ninside one or under a sync service.",
		Examples: "tandem init\ntandem init ~/library --template reading",
		Local:    true, Standalone: true,
	}, a.initialise)
}

func (a *app) initialise(ctx context.Context, _ ops.Call, args initArgs) (*initResult, error) {
	var template fs.FS
	if args.Template != "" {
		var ok bool
		if template, ok = examples.Template(args.Template); !ok {
			return nil, ops.Errorf(workspace.NotFound, "Choose from: "+strings.Join(examples.Names(), ", ")+".", "there is no template %q", args.Template)
		}
	}
	root, _, err := a.start()
	if args.Dir != "" {
		root, err = a.namedFolder(args.Dir)
	}
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(root, 0o777); err != nil {
		return nil, ops.Errorf(workspace.IOError, "Choose a path where a folder can be made.", "cannot make the folder %s: %v", root, errors.Unwrap(err))
	}
	entries, _ := os.ReadDir(root)
	hadFiles := slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name()[0] != '.' && entry.Name() != config.FileName })
	added, err := workspace.Init(root, template)
	if err != nil {
		return nil, err
	}
	result := &initResult{Root: root, Added: append([]string{}, added...), Warnings: nestingWarnings(root)}
	if result.makeRepository(ctx); hadFiles {
		if _, err := a.callWorkspace(ctx, root, workspace.Actor{}, "status", []byte(`{"wait":true}`)); err != nil {
			e := ops.AsError(err)
			result.Warnings = append(result.Warnings, workspace.Warning{
				Type: "no_snapshot", Severity: index.SeverityWarning, Message: "history does not have the files yet: " + e.Message, SuggestedFix: e.SuggestedFix,
			})
		}
	}
	return result, nil
}

// namedFolder resolves the DIR of init or serve, which is relative to -C as with git.
func (a *app) namedFolder(dir string) (string, error) {
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(cmp.Or(a.dir, "."), dir)
	}
	abs, err := filepath.Abs(dir)
	return rootfs.Canonical(abs), err
}

func (r *initResult) makeRepository(ctx context.Context) {
	var err error
	if r.Git, err = gitsync.Init(ctx, r.Root); r.Git && err == nil && slices.Contains(r.Added, config.FileName) {
		err = appendToSettings(r.Root, config.CommitAutomatically)
	}
	warning := workspace.Warning{Type: "no_git", Severity: index.SeverityWarning}
	switch {
	case err == nil:
		return
	case r.Git:
		warning.Message, warning.SuggestedFix = "automatic commits could not be turned on: "+err.Error(), "Put `git: {commit: auto}` in tandem.yaml, and run `tandem trust`."
	default:
		warning.Message, warning.SuggestedFix = "no git repository was made: "+err.Error(), "Tandem keeps its own history, and needs none."
	}
	r.Warnings = append(r.Warnings, warning)
}

func appendToSettings(root, text string) error {
	folder, err := rootfs.Open(root)
	if err != nil {
		return err
	}
	return errors.Join(rootfs.AppendSynced(folder, config.FileName, []byte(text)), folder.Close())
}

func (r *initResult) print(out io.Writer) {
	if len(r.Added) == 0 && !r.Git {
		fmt.Fprintf(out, "%s is already a workspace.\n", r.Root)
		return
	}
	fmt.Fprintf(out, "%s is now a workspace.\n", r.Root)
	for _, name := range r.Added {
		fmt.Fprintf(out, "  added %s\n", name)
	}
	if r.Git {
		fmt.Fprintln(out, "  made a git repository, to which the daemon commits each actor's work")
	}
	fmt.Fprintln(out, "Run `tandem serve` in it for the live page.")
}
