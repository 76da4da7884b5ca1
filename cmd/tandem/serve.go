package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

type serveArgs struct {
	Dir  string `json:"dir" op:"positional" help:"the folder"`
	Addr string `json:"addr" help:"listen on HOST:PORT; port 0 picks one (default 127.0.0.1:7420, or a free port)"`
	Poll bool   `json:"poll" help:"scan for changes rather than rely on file events"`
}

// serveResult is printed when serving starts, rather than when it ends.
type serveResult struct {
	URL      string             `json:"url"`
	Token    string             `json:"token"`
	Root     string             `json:"root"`
	Warnings workspace.Warnings `json:"warnings"`
}

func (*serveResult) isStreamed() {}

func (a *app) serveOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "serve", Summary: "Watch a folder, and serve its page, API and events",
		Details:  "It adds tandem.yaml and context.md if they are missing, and keeps the generated part of context.md current.\nIt changes nothing else, and runs until Ctrl-C.",
		Examples: "tandem serve ~/notes\ntandem serve --addr 127.0.0.1:0 --json",
		Local:    true, Standalone: true,
	}, a.serve)
}

func (a *app) serve(ctx context.Context, _ ops.Call, args serveArgs) (*serveResult, error) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // listening for it would undo nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, signals...)
	defer stop()
	context.AfterFunc(ctx, stop)   // a second Ctrl-C does not wait
	signal.Ignore(syscall.SIGPIPE) // whoever read the first line may have gone

	root, err := a.folderToServe(args.Dir)
	if err != nil {
		return nil, err
	}
	if guard.IsView(root) {
		return nil, ops.Errorf(workspace.Invalid, "Start it outside `tandem run`. Commands in here will use it.", "%s is a guarded view, and a daemon needs the real folder", root)
	}
	result := &serveResult{Root: root, Warnings: nestingWarnings(root)}
	listener, listenErr := listen(args.Addr, result)
	if listenErr == nil {
		defer listener.Close()
	} else if !isLocked(root) { // else it may be this folder's own daemon that has the port
		return nil, listenErr
	}
	collector := holdCollector().forDaemon()
	ws, err := a.openToServe(ctx, args, result)
	if err != nil {
		return nil, err
	}
	defer ws.Close()
	if listenErr != nil {
		return nil, listenErr
	}
	localKey := rand.Text()
	if result.Token, err = state.EnsureToken(ws.StateDir()); err == nil {
		err = state.Announce(ws.StateDir(), layout.Daemon{URL: result.URL, PID: os.Getpid(), LocalKey: localKey, Relay: a.relayOffer()})
	}
	if err != nil {
		return nil, ops.Errorf(workspace.IOError, "Check its permissions and free space.", "cannot write to %s: %v", ws.StateDir(), err)
	}
	if err := a.printStart(result); err != nil {
		return nil, err
	}

	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer stop()
	helpers.Go(func() { a.showProgress(ctx, ws) })
	helpers.Go(func() { collector.keepLean(ctx, ws.Ready()) })
	helpers.Go(func() { a.showConflicts(ctx, ws) })
	helpers.Go(func() { ws.KeepContext(ctx) })
	helpers.Go(func() { a.git.Run(ctx, ws, a.logger(true)) })
	helpers.Go(func() {
		<-ctx.Done()
		_ = state.Withdraw(ws.StateDir()) // commands now wait for the lock instead
	})
	hostname, _, _ := net.SplitHostPort(args.Addr)
	err = server.Serve(ctx, listener, server.Config{
		Workspace: ws, Ops: a.served(), Token: result.Token, LocalKey: localKey, Relay: a.relayTo(ws.Root()), Hostname: hostname, Log: a.logger(true),
		Attention: &a.attention,
	})
	return result, err
}

// showConflicts tells the person at the terminal, since a plain write has no caller to tell.
// It follows the events, so that a terminal that is slow or stopped holds up no write.
func (a *app) showConflicts(ctx context.Context, ws *workspace.Workspace) {
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{})
	for err == nil {
		var e workspace.Event
		if e, err = events.Next(ctx); e.Type == workspace.EventConflict {
			a.logger(true).Warn(fmt.Sprintf("%s has an open conflict (%s, %s); `tandem conflicts` shows it", printable(e.Path), e.Kind, e.ID))
		}
	}
}

// folderToServe is DIR itself, or with none the workspace around here, or else here.
func (a *app) folderToServe(dir string) (string, error) {
	if dir != "" {
		return a.namedFolder(dir)
	}
	start, named, err := a.start()
	if root, found := findRoot(start, named); err == nil && found {
		return root, nil
	}
	return start, err
}

func (a *app) openToServe(ctx context.Context, args serveArgs, result *serveResult) (*workspace.Workspace, error) {
	opts := workspace.Options{Log: a.logger(true), Witness: gitsync.Witness{}, Onlooker: &a.attention}
	if args.Poll {
		opts.Watch = watcher.Polling
	}
	// A folder that is empty but has been served before may be a missing disk, which Open can tell.
	base, _ := state.Base("")
	suspect := state.Exists(base, result.Root) && rootfs.IsEmptyDir(result.Root)
	if !suspect && !isLocked(result.Root) {
		addStarterFiles(result)
	}
	ws, err := openOrAsk(ctx, result.Root, opts, func(d daemon) error {
		return ops.Errorf(ops.AlreadyRunning, fmt.Sprintf("Open %s/?token=%s, or stop that process first.", d.URL, d.token),
			"%s is already being served at %s, by process %d", result.Root, d.URL, d.PID)
	})
	if err == nil {
		addStarterFiles(result)
	}
	return ws, err
}

// addStarterFiles only warns, so that a read-only folder can be served.
func addStarterFiles(result *serveResult) {
	const kind = "not_initialised"
	if _, err := workspace.Init(result.Root, nil); err != nil && !result.hasWarning(kind) {
		result.warn(kind, err.Error(), "Commands can still reach the folder, with -C DIR.")
	}
}

func (r *serveResult) hasWarning(kind string) bool {
	return len(r.Warnings) > 0 && r.Warnings[len(r.Warnings)-1].Type == kind
}

func (r *serveResult) warn(kind, message, fix string) {
	r.Warnings = append(r.Warnings, workspace.Warning{Type: kind, Severity: index.SeverityWarning, Message: message, SuggestedFix: fix})
}

func listen(addr string, result *serveResult) (net.Listener, error) {
	host, port, err := net.SplitHostPort(cmp.Or(addr, layout.DefaultAddr))
	if err != nil {
		return nil, ops.Errorf(workspace.Invalid, "Give it as HOST:PORT, such as "+layout.DefaultAddr+".", "%q is not an address", addr)
	}
	host = cmp.Or(host, "127.0.0.1") // all interfaces must be asked for by name
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil && addr == "" { // another folder's daemon, most likely
		listener, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err != nil {
		return nil, ops.Errorf(workspace.Unavailable, "Choose another with --addr; port 0 picks a free one.", "cannot listen on %s: %v", addr, errors.Unwrap(err))
	}
	bound := listener.Addr().(*net.TCPAddr)
	if !bound.IP.IsLoopback() {
		result.warn("exposed", "other machines can reach this address, and the token travels unencrypted", "Use an SSH tunnel to a loopback address unless you trust the network.")
	}
	if bound.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	result.URL = "http://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))
	return listener, nil
}

func (a *app) printStart(result *serveResult) error {
	if a.json {
		line, err := ops.Success(result, a.fields...)
		fmt.Fprintf(a.stdout, "%s\n", line)
		return err
	}
	fmt.Fprintf(a.stdout, "Serving %s\n\n  %s/?token=%s\n\nThat link logs you in. Ctrl-C stops.\n", result.Root, result.URL, result.Token)
	a.printWarnings(result.Warnings)
	return nil
}

// showProgress counts on a terminal, then says once that the index is complete.
func (a *app) showProgress(ctx context.Context, ws *workspace.Workspace) {
	began, erase := time.Now(), ""
	var ticks <-chan time.Time
	if a.onTerminal() {
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		ticks, erase = ticker.C, eraseLine
	}
	for {
		select {
		case <-ticks:
			fmt.Fprint(a.stderr, erase+describeProgress(ws.Progress())+"…")
		case <-ctx.Done():
			fmt.Fprint(a.stderr, erase)
			return
		case <-ws.Ready():
			if status, err := ws.Status(ctx, false); err == nil {
				fmt.Fprintf(a.stderr, "%sIndexed %d files in %.1f s.\n", erase, status.Files, time.Since(began).Seconds())
				a.printWarnings(status.Warnings)
			}
			return
		}
	}
}
