package ops

import (
	"context"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// DryRunArgs are shared by the operations that can say what they would do.
type DryRunArgs struct {
	DryRun bool `json:"dry_run" short:"n" help:"show what would happen, and change nothing"`
}

// FilterArgs select changes.
type FilterArgs struct {
	Path      string `json:"path" op:"positional,path,anywhere" help:"only the changes to this file or directory"`
	Actor     string `json:"actor" help:"only those by this actor; also system or git"`
	OfSession string `json:"of_session" help:"only those of this session"`
	Since     string `json:"since" help:"only those from this time on, as in 2h, 14:30 or 2026-01-02T15:04"`
	Until     string `json:"until" help:"only those up to this time"`
}

func (args FilterArgs) filter() (f workspace.Filter, err error) {
	f = workspace.Filter{Path: args.Path, Actor: args.Actor, Session: args.OfSession}
	if f.Since, err = parseTime(args.Since); err == nil {
		f.Until, err = parseTime(args.Until)
	}
	return f, err
}

// parseTime gives the zero time for "".
func parseTime(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	at, ok := spell.Time(text, time.Now())
	if !ok {
		return at, Errorf(workspace.Invalid, "Say how long ago, as in 10m, 2h or 3d, or when, as in 14:30, yesterday, 2026-01-02 or 2026-01-02T15:04:05Z.", "%q is not a time", text)
	}
	return at, nil
}

func errDuration(text string) error {
	return Errorf(workspace.Invalid, "Give a number with a unit, as in 30s, 5m or 2h.", "%q is not a length of time", text)
}

// parseSeq tells a number that was left out from one that no change has.
func parseSeq(seq *int) (uint64, error) {
	if seq == nil {
		return 0, nil
	}
	if *seq < 1 {
		return 0, Errorf(workspace.Invalid, "`tandem log` shows the numbers, which start at 1.", "%d is not the number of a change", *seq)
	}
	return uint64(*seq), nil
}

// LogArgs are the arguments of log.
type LogArgs struct {
	FilterArgs
	Audit     bool `json:"audit" help:"add agents' reads, refused attempts and conflicts"`
	Diff      bool `json:"diff" short:"p" help:"show what each change did"`
	FilesOnly bool `json:"files_only" help:"leave out app.* and system.* events, such as runs of actions"`
	PageArgs
}

func logOp() *Op {
	return Define(Spec{
		Name: "log", Role: access.Viewer, Summary: "List changes and events, newest first",
		Details:  "A file's log follows its moves, and numbers its versions for PATH@v3.\nThe first column is the number that undo and restore take as --seq.",
		Examples: "tandem log notes.md\ntandem log --actor scout --since 2h --diff\ntandem log --audit --limit 50",
	}, func(ctx context.Context, call Call, args LogArgs) (*workspace.Log, error) {
		filter, err := args.filter()
		if err == nil && args.Audit {
			call, err = call.Needing(access.Admin, "the audit")
		}
		if err != nil {
			return nil, err
		}
		return call.Workspace.Log(ctx, call.Actor, workspace.LogRequest{Filter: filter, Audit: args.Audit, Diff: args.Diff, FilesOnly: args.FilesOnly, Page: workspace.Page(args.PageArgs)})
	})
}

type diffArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"the file; PATH@v3 shows what its third version changed"`
	From string `json:"from" help:"a version, as v3, an id or a time (default: the one before)"`
	To   string `json:"to" help:"a version (default: the file as it is now)"`
}

func diffOp() *Op {
	return Define(Spec{
		Name: "diff", Role: access.Viewer, Summary: "Show how two versions of a file differ",
		Examples: "tandem diff notes.md\ntandem diff notes.md --from v1 --to v3\ntandem diff notes.md --from yesterday",
	}, func(ctx context.Context, call Call, args diffArgs) (*workspace.DiffResult, error) {
		return call.Workspace.Diff(ctx, call.Actor, workspace.DiffRequest(args))
	})
}

// BlameArgs are the arguments of blame.
type BlameArgs struct {
	Path    string `json:"path" op:"positional,required,path" help:"the file; PATH@v3 is its third version"`
	Version string `json:"version" help:"an earlier version, as v3, an id or a time"`
}

func blameOp() *Op {
	return Define(Spec{
		Name: "blame", Role: access.Viewer, Summary: "Show who wrote each line of a file",
		Details:  "It follows moves. A line that an undo or a restore brought back is still its first writer's.",
		Examples: "tandem blame notes.md\ntandem blame notes.md@v3 --json",
	}, func(ctx context.Context, call Call, args BlameArgs) (*workspace.Blame, error) {
		return call.Workspace.Blame(ctx, call.Actor, workspace.BlameRequest(args))
	})
}

// RestoreArgs are the arguments of restore.
type RestoreArgs struct {
	Path    string `json:"path" op:"positional,required,path" help:"a file or a directory; . is the current one"`
	Version string `json:"version" help:"the version to bring back, as v3 or an id"`
	At      string `json:"at" help:"as it was at this time, as in 2h, 14:30 or 2026-01-02T15:04"`
	Seq     *int   `json:"seq" help:"as it was just after the change with this number"`
	Delete  bool   `json:"delete" help:"also remove the files that were made since then"`
	Force   bool   `json:"force" short:"f" help:"replace a file that is read-only, or too large for history"`
	DryRunArgs

	Preview workspace.Preview `json:"-"`
}

func restoreOp() *Op {
	return Define(Spec{
		Name: "restore", Role: access.Editor, Summary: "Bring back a file, a directory or the whole folder", Revives: true,
		Details: "It writes earlier versions back byte for byte, and what it replaces stays in history. With no\n" +
			"version or time, a deleted file comes back, and so do the files that a directory lost last.",
		Examples: "tandem restore notes.md@v3\ntandem restore research --at yesterday --dry-run\ntandem -C ~/notes restore .",
	}, func(ctx context.Context, call Call, args RestoreArgs) (_ *workspace.RestoreResult, err error) {
		req := workspace.RestoreRequest{Path: args.Path, Version: args.Version, Delete: args.Delete, DryRun: args.DryRun, Force: args.Force, Preview: args.Preview}
		if req.At, err = parseTime(args.At); err != nil {
			return nil, err
		}
		if req.Seq, err = parseSeq(args.Seq); err != nil {
			return nil, err
		}
		return call.Workspace.Restore(ctx, call.Actor, req)
	})
}

// UndoArgs are the arguments of undo.
type UndoArgs struct {
	FilterArgs
	Seq      *int `json:"seq" help:"the change with this number, and the rest of its operation"`
	Inferred bool `json:"inferred" help:"also take back what was written during an agent's shell commands"`
	FromSeq  *int `json:"from_seq" help:"no change before the one with this number"`
	ToSeq    *int `json:"to_seq" help:"none after this one; a dry run's to_seq holds the undo to what it showed"`
	DryRunArgs

	Preview workspace.Preview `json:"-"`
}

func undoOp() *Op {
	return Define(Spec{
		Name: "undo", Role: access.Editor, Summary: "Take back an actor's changes, and keep everyone else's",
		Details: "It covers edits, creations, deletions and moves. Later edits by others are kept, by merging; what\n" +
			"cannot be separated becomes a conflict. It prints the --seq that undoes the undo.\n" +
			"What was written during an agent's shell command may be a person's. It is listed, and stays\nunless you agree on the terminal or add --inferred.",
		Examples: "tandem undo --actor scout --dry-run\ntandem undo --actor scout --since 1h\ntandem undo --of-session 4f2a\ntandem undo --seq 41",
	}, func(ctx context.Context, call Call, args UndoArgs) (_ *workspace.Report, err error) {
		req := workspace.UndoRequest{DryRun: args.DryRun, Inferred: args.Inferred, Preview: args.Preview}
		if req.Filter, err = args.filter(); err != nil {
			return nil, err
		}
		if req.Seq, err = parseSeq(args.Seq); err != nil {
			return nil, err
		}
		if req.FromSeq, err = parseSeq(args.FromSeq); err != nil {
			return nil, err
		}
		if req.ToSeq, err = parseSeq(args.ToSeq); err != nil {
			return nil, err
		}
		return call.Workspace.Undo(ctx, call.Actor, req)
	})
}

type pruneArgs struct {
	OlderThan string `json:"older_than" op:"required" help:"an age such as 90d, or a date"`
	DryRunArgs
}

func pruneOp() *Op {
	return Define(Spec{
		Name: "history prune", Summary: "Let go of old versions", Local: true, Confirm: true,
		Details: "It removes the versions that had been replaced by then, unless a writer's base or an open conflict\n" +
			"needs them, and the audit before then. Every moment since can still be restored. On a terminal it asks first.",
		Examples: "tandem history prune --older-than 90d --dry-run",
	}, func(ctx context.Context, call Call, args pruneArgs) (*workspace.Forgotten, error) {
		before, err := parseTime(strings.TrimSpace(args.OlderThan))
		if err != nil {
			return nil, err
		}
		return call.Workspace.Prune(ctx, call.Actor, workspace.PruneRequest{Before: before, DryRun: args.DryRun})
	})
}

type purgeArgs struct {
	Path  string `json:"path" op:"positional,required,path" help:"a file or a directory, which may be deleted or protected"`
	Force bool   `json:"force" short:"f" help:"also discard its open conflicts"`
	DryRunArgs
}

func purgeOp() *Op {
	return Define(Spec{
		Name: "history purge", Summary: "Take one path out of history, for good", Local: true, Confirm: true,
		Details: "It is for a secret that was saved by mistake. Take the secret out of the file or delete the file\n" +
			"first: a file that is still there keeps its present version. On a terminal it asks first.",
		Examples: "tandem rm keys.txt && tandem history purge keys.txt",
	}, func(ctx context.Context, call Call, args purgeArgs) (*workspace.Forgotten, error) {
		if err := share.Settle(ctx, call.Workspace); err != nil {
			return nil, err
		}
		return call.Workspace.Purge(ctx, call.Actor, workspace.PurgeRequest{Path: args.Path, DryRun: args.DryRun, Force: args.Force})
	})
}
