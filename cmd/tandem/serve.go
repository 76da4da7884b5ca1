package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// windUpPatience bounds the last commit, whose hooks may hang.
const windUpPatience = 15 * time.Second

type serveArgs struct {
	Dir  string `json:"dir" op:"positional" help:"the folder"`
	Addr string `json:"addr" help:"listen on HOST:PORT; port 0 picks one (default 127.0.0.1:7420, or a free port)"`
	Poll bool   `json:"poll" help:"scan for changes rather than rely on file events"`

	TLSCert   string `json:"tls_cert" op:"file" help:"serve HTTPS with this PEM certificate chain, which is read again when it changes"`
	TLSKey    string `json:"tls_key" op:"file" help:"the certificate's private key"`
	PublicURL string `json:"public_url" help:"the address that people use, if it is another, as behind a proxy"`

	Detach    bool `json:"detach" help:"run in the background, and return once it answers"`
	HideToken bool `json:"hide_token" help:"print no token, for a service whose output is logged"`
}

// flags are those that a detached daemon is started with.
func (args serveArgs) flags() (flags []string) {
	for _, flag := range [][2]string{{"--addr=", args.Addr}, {"--tls-cert=", args.TLSCert}, {"--tls-key=", args.TLSKey}, {"--public-url=", args.PublicURL}} {
		if flag[1] != "" {
			flags = append(flags, flag[0]+flag[1])
		}
	}
	if args.Poll {
		flags = append(flags, "--poll")
	}
	if args.HideToken {
		flags = append(flags, "--hide-token")
	}
	return flags
}

// link is the address of the page, which logs in unless the token is hidden.
func (args serveArgs) link(url, token string) string {
	if args.HideToken {
		return url
	}
	return url + "/?token=" + token
}

// serveResult is printed when serving starts, rather than when it ends.
type serveResult struct {
	URL       string             `json:"url"`
	Token     string             `json:"token"`
	PublicURL string             `json:"public_url,omitempty"`
	Root      string             `json:"root"`
	PID       int                `json:"pid"`
	Log       string             `json:"log,omitempty" help:"the file that a detached daemon logs to"`
	Warnings  workspace.Warnings `json:"warnings"`
}

func (*serveResult) isStreamed() {}

func (a *app) serveOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "serve", Summary: "Watch a folder, and serve its page, API and events",
		Details:  "It adds tandem.yaml and context.md if they are missing, and keeps the generated part of context.md current.\nIt changes nothing else, and runs until Ctrl-C or `tandem stop`.",
		Examples: "tandem serve ~/notes\ntandem serve ~/notes --detach\ntandem serve --addr 127.0.0.1:0 --json\ntandem serve --addr 0.0.0.0:7420 --tls-cert chain.pem --tls-key key.pem",
		Local:    true, Standalone: true,
	}, a.serve)
}

func (a *app) serve(ctx context.Context, _ ops.Call, args serveArgs) (*serveResult, error) {
	root, err := a.folderToServe(args.Dir)
	if err != nil {
		return nil, err
	}
	if guard.IsView(root) {
		return nil, ops.Errorf(workspace.Invalid, "Start it outside `tandem run`. Commands in here will use it.", "%s is a guarded view, and a daemon needs the real folder", root)
	}
	for _, name := range []*string{&args.TLSCert, &args.TLSKey} {
		if *name == "" {
			continue
		}
		if *name, err = a.abs(*name); err != nil { // a symlink stays one, since a renewal may point it elsewhere
			return nil, err
		}
	}
	if args.Detach {
		return a.detach(ctx, root, args)
	}
	ctx, release := untilSignalled(ctx)
	defer release()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	log := a.logIfDetached()

	result := &serveResult{Root: root, PID: os.Getpid(), Warnings: nestingWarnings(root)}
	door, err := a.newEntrance(args)
	if err != nil {
		return nil, err
	}
	defer door.close()
	listenErr := door.listen(args.Addr)
	if listenErr == nil {
		door.describe(door.listener.Addr().(*net.TCPAddr), result)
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
	config := server.Config{
		Workspace: ws, Ops: a.served(), LocalKey: rand.Text(), Relay: a.relayTo(ws.Root()), Stop: stop, Attention: &a.attention, Log: a.logger(true),
		Hostname: door.hostname, PublicURL: door.public, Certificate: door.certificate, Local: door.local,
	}
	if config.Token, err = state.EnsureToken(ws.StateDir()); err == nil && log != nil {
		result.Log = filepath.Join(ws.StateDir(), logFile)
		err = log.open(result.Log, config.Token, config.LocalKey)
	}
	if err == nil {
		announcement := door.announcement(result)
		announcement.LocalKey, announcement.Relay = config.LocalKey, a.relayOffer()
		err = state.Announce(ws.StateDir(), announcement)
	}
	if err != nil {
		return nil, ops.Errorf(workspace.IOError, "Check its permissions and free space.", "cannot write to %s: %v", ws.StateDir(), err)
	}
	if !args.HideToken {
		result.Token = config.Token
	}
	if err := a.printStart(result, args); err != nil {
		return nil, err
	}
	if log != nil {
		a.json = false // nobody reads standard output any more, so a failure goes to the log
		fmt.Fprintf(log, "Serving %s at %s, as process %d.\n", root, result.URL, result.PID)
		a.printWarnings(result.Warnings)
		defer fmt.Fprintln(log, "Stopped.")
	}

	finishTracking := a.tracker.Start(ws, a.logger(true))
	answering, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer stop()
	helpers.Go(func() { a.showProgress(ctx, ws) })
	helpers.Go(func() { collector.keepLean(ctx, ws.Ready()) })
	helpers.Go(func() { a.showConflicts(ctx, ws) })
	helpers.Go(func() { ws.KeepContext(ctx) })
	helpers.Go(func() {
		defer hangUp()
		var triggers sync.WaitGroup
		triggers.Go(func() { a.triggers.Run(ctx, ws, a.logger(true)) })
		a.git.Run(ctx, ws, a.logger(true))
		<-ctx.Done()
		triggers.Wait() // an action that is cleaning up may still call, and what it wrote is to be committed
		defer time.AfterFunc(windUpPatience, hangUp).Stop()
		a.windUp(answering, ws)           // while it still answers, since a git hook may call it
		finishTracking()                  // and so that no write waits for a dead provider
		_ = state.Withdraw(ws.StateDir()) // commands now wait for the lock instead
	})
	return result, server.Serve(answering, door.listener, config)
}

// untilSignalled returns a context that ends with Ctrl-C, a kill or the loss of the terminal.
func untilSignalled(ctx context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // listening for it would undo nohup
		signals = append(signals, syscall.SIGHUP)
	}
	signalled, release := signal.NotifyContext(ctx, signals...)
	context.AfterFunc(signalled, release) // a second Ctrl-C does not wait
	signal.Ignore(syscall.SIGPIPE)        // whoever read the first line may have gone
	return signalled, release
}

// windUp records the saves that are still settling, and commits. Whatever it leaves, the next start does.
func (a *app) windUp(ctx context.Context, ws *workspace.Workspace) {
	select {
	case <-ws.Ready():
	default:
		return
	}
	if status, err := ws.Status(ctx, false); err != nil || status.Paused {
		return
	}
	if err := a.git.Finish(ctx, ws); err != nil {
		a.logger(true).Warn("the last changes are left for the next start to commit", "reason", err.Error())
	}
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
	opts := workspace.Options{Log: a.logger(true), Witness: gitsync.Witness{}, Onlooker: &a.attention, Validator: &action.Validator{}}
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
		return ops.Errorf(ops.AlreadyRunning, fmt.Sprintf("Open %s, or run `tandem stop %s` first.", args.link(d.Page(), d.token), ops.ShellWord(result.Root)),
			"%s is already being served at %s, by process %d", result.Root, d.Page(), d.PID)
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

func (a *app) printStart(result *serveResult, args serveArgs) error {
	if a.json {
		line, err := ops.Success(result, a.fields...)
		fmt.Fprintf(a.stdout, "%s\n", line)
		return err
	}
	login, ending := "That link logs you in.", " Ctrl-C stops."
	if args.HideToken {
		login = fmt.Sprintf("While it runs, `tandem serve %s` shows the link that logs you in.", ops.ShellWord(result.Root))
	}
	if args.Detach {
		ending = fmt.Sprintf("\nProcess %d logs to %s\n`tandem stop %s` stops it.", result.PID, result.Log, ops.ShellWord(result.Root))
	}
	served := result.Root
	if result.PublicURL != "" {
		served += " on " + result.URL
	}
	fmt.Fprintf(a.stdout, "Serving %s\n\n  %s\n\n%s%s\n", served, args.link(cmp.Or(result.PublicURL, result.URL), result.Token), login, ending)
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
