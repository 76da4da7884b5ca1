package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/mcp"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

func (a *app) mcpOps() ops.Table { return ops.Table{a.watchOp(), a.mcpOp()} }

type mcpArgs struct {
	Dir []string `json:"dir" op:"positional,words" help:"the directories that the client may reach (default: the workspace around here, or else the client's roots)"`
}

type mcpResult struct {
	Warnings workspace.Warnings `json:"warnings"`
}

func (*mcpResult) isStreamed() {}

func (a *app) mcpOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "mcp", Role: access.Viewer, Summary: "Serve folders to an MCP client, on standard input and output",
		Details: "It has the tools of the reference filesystem server, with writes that are checked, merged, attributed\n" +
			"and versioned. Any folder will do, and nothing is added to it. It uses a daemon if there is one, holds\n" +
			"no lock between calls, and ends with its input. The actor is agent:CLIENT, unless --as names another.",
		Examples: "tandem mcp ~/notes\ntandem mcp --as scout ~/notes ~/projects/garden",
		Local:    true, Standalone: true,
	}, a.serveMCP)
}

func (a *app) serveMCP(ctx context.Context, _ ops.Call, args mcpArgs) (*mcpResult, error) {
	a.json = false // so that not even a failure goes to standard output
	folders, err := a.foldersFor(args.Dir)
	if err != nil {
		return nil, err
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)   // a second Ctrl-C does not wait
	signal.Ignore(syscall.SIGPIPE) // a client that goes must not cut another call's write short
	actor, session := cmp.Or(a.as, a.getenv("TANDEM_ACTOR")), cmp.Or(a.session, a.getenv("TANDEM_SESSION"))
	// An agent's hooks, commands and MCP calls then share what it has read.
	if agent, own := detectActor(a.getenv); agent == actor || agent == "agent:"+actor {
		session = cmp.Or(session, own)
	}
	ctx, release := whileTokenWorks(ctx, folders)
	defer release()
	if isShutOut(context.Cause(ctx)) {
		return nil, context.Cause(ctx)
	}
	door := mcp.New(ctx, mcp.Config{
		Ops: a.table, Workspaces: &borrowed{app: a}, Folders: folders, FolderAt: a.folderAt,
		Actor: actor, Session: session,
	})
	defer door.Close()
	if err := door.ServeStdio(a.stdin, a.stdout); errors.Is(err, workspace.TooLarge) {
		return nil, err
	} else if err != nil {
		return nil, ops.Errorf(workspace.IOError, "Have the client start the server again.", "the connection to the client broke: %v", err)
	} else if isShutOut(context.Cause(ctx)) {
		return nil, context.Cause(ctx)
	}
	return &mcpResult{}, nil
}

// foldersFor passes over a directory that is missing, as on a disk that is not mounted, unless all are.
func (a *app) foldersFor(dirs []string) (folders []mcp.Folder, err error) {
	if len(dirs) == 0 {
		dir, found := a.defaultDir()
		if !found {
			return nil, nil // the client's roots
		}
		dirs = []string{dir}
	}
	for _, dir := range dirs {
		var folder mcp.Folder
		if folder, err = a.folderAt(dir); err != nil && len(dirs) > 1 {
			a.logger(false).Warn(err.Error())
		} else if err == nil && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	if len(folders) == 0 {
		return nil, err
	}
	return folders, nil
}

// defaultDir also tries the agent's project, since not every client starts its servers there.
func (a *app) defaultDir() (_ string, found bool) {
	start, named, err := a.start()
	if root, found := findRoot(start, named); err == nil && found {
		return root, true
	} else if named {
		return start, true
	}
	for _, name := range projectVariables {
		if root, found := findRoot(a.getenv(name), false); found {
			return root, true
		}
	}
	return "", false
}

// folderAt joins the workspace that dir is in, so that its rules and its history apply.
func (a *app) folderAt(given string) (mcp.Folder, error) {
	dir, err := a.namedFolder(mcp.ExpandHome(given))
	if err != nil || given == "" || !a.isDir(dir) {
		return mcp.Folder{}, ops.Errorf(workspace.NotFound, "Name a directory that exists, best by its absolute path.", "there is no directory %q", given)
	}
	root, found := findRoot(dir, false)
	if !found {
		root = dir
	}
	_, err = os.Lstat(filepath.Join(root, config.FileName))
	return mcp.Folder{Dir: dir, Root: root, Plain: err != nil}, nil
}

// borrowed has a workspace only for the length of a call, as a command does.
type borrowed struct {
	*app
	calls atomic.Int32
}

func (b *borrowed) Call(ctx context.Context, root string, actor workspace.Actor, name string, arguments []byte) ([]byte, error) {
	if i := slices.IndexFunc(b.table, func(op *ops.Op) bool { return op.Name == name && op.Standalone }); i >= 0 {
		if err := refuseHeld(ctx, b.table[i], actor, root); err != nil {
			return nil, err
		}
		there := &app{dir: root, stderr: b.stderr, getenv: b.getenv, getwd: b.getwd} // doctor finds its folder by itself
		there.table = there.operations()
		return there.table.Invoke(ctx, ops.Call{Actor: actor, Remote: true}, name, arguments)
	}
	b.calls.Add(1)
	defer b.calls.Add(-1)
	return b.callWorkspace(ctx, root, actor, name, arguments)
}

func (b *borrowed) Follow(ctx context.Context, root string, actor workspace.Actor, canWait func() bool, emit func(workspace.Event)) error {
	f := follower{
		root: root, actor: actor, log: b.logger(false), canWait: canWait, isInTheWay: func() bool { return b.calls.Load() > 0 },
		emit: func(event workspace.Event) error { emit(event); return nil },
	}
	return f.run(ctx)
}
