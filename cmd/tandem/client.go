package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const (
	// lockPatience is how long a command waits for another one, or for a daemon that is starting or stopping.
	lockPatience = time.Minute
	lockPoll     = 5 * time.Millisecond

	healthInterval = 2 * time.Second
	healthTimeout  = 10 * time.Second
)

// errUnreachable means that the daemon never got the request, so it is safe to try again.
var errUnreachable = errors.New("the daemon cannot be reached")

func (a *app) invoke(ctx context.Context, op *ops.Op, actor workspace.Actor, args arguments) ([]byte, error) {
	body, err := ops.Marshal(args)
	if err != nil {
		return nil, err
	}
	if op.Standalone {
		return a.table.Invoke(ctx, ops.Call{Actor: actor}, op.Name, body)
	}
	return a.callWorkspace(ctx, a.place.root, actor, op.Name, body)
}

// callWorkspace runs an operation in whichever process can have the workspace:
// this one, or else the daemon.
func (a *app) callWorkspace(ctx context.Context, root string, actor workspace.Actor, name string, body []byte) (reply []byte, err error) {
	ws, err := openOrAsk(ctx, root, workspace.Options{Watch: watcher.OnDemand, Log: a.logger(false)}, func(d daemon) (err error) {
		reply, err = d.call(ctx, actor, name, body)
		return err
	})
	if ws == nil {
		return reply, err
	}
	defer ws.Close()
	return a.table.Invoke(ctx, ops.Call{Workspace: ws, Actor: actor}, name, body)
}

// openOrAsk opens the workspace, or if a daemon has it, calls ask and returns no workspace.
// The lock is tried first, so that the token never goes to an address that a dead daemon left.
func openOrAsk(ctx context.Context, root string, opts workspace.Options, ask func(daemon) error) (*workspace.Workspace, error) {
	for deadline := time.Now().Add(lockPatience); ; {
		ws, err := workspace.Open(root, opts)
		// A daemon outlives its folder, paused.
		folderGone := errors.Is(err, workspace.NotFound) && isLocked(root)
		if !errors.Is(err, workspace.ErrInUse) && !folderGone {
			return ws, err
		}
		if d, ok := findDaemon(root); ok {
			if err = ask(d); !errors.Is(err, errUnreachable) {
				return nil, err
			}
			err = ops.Errorf(workspace.Unavailable, "If this command runs in a sandbox, let it reach that address. Otherwise restart the daemon.",
				"the daemon (process %d) does not answer at %s", d.PID, d.URL)
			deadline = earlier(deadline, time.Now().Add(2*time.Second))
		}
		if time.Now().After(deadline) {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(lockPoll):
		}
	}
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func isLocked(root string) bool {
	base, err := state.Base("")
	return err == nil && state.Locked(base, root)
}

type daemon struct {
	state.Daemon
	token string
}

func findDaemon(root string) (d daemon, ok bool) {
	base, err := state.Base("")
	if err != nil {
		return d, false
	}
	dir := state.Find(base, root)
	d.Daemon, ok = state.Announced(dir)
	d.token = state.Token(dir)
	return d, ok
}

// direct is not the default transport, which would hand the token to a proxy.
var direct = &http.Transport{DisableKeepAlives: true}

// awaitSilence returns when the daemon stops answering at all, as after Ctrl-Z.
// A plain timeout would cut off an operation that is only slow.
func (d daemon) awaitSilence(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(healthInterval):
		}
		probe, cancel := context.WithTimeout(ctx, healthTimeout)
		request, _ := http.NewRequestWithContext(probe, http.MethodGet, d.URL+"/healthz", nil) // call has parsed the URL
		if response, err := direct.RoundTrip(request); err == nil {
			_ = response.Body.Close()
		}
		silent := errors.Is(probe.Err(), context.DeadlineExceeded)
		if cancel(); silent {
			return errors.New("it seems to be suspended")
		}
	}
}

func (d daemon) call(ctx context.Context, actor workspace.Actor, name string, body []byte) ([]byte, error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	var prober sync.WaitGroup
	defer prober.Wait()
	defer giveUp(nil)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL+"/api/ops/"+name, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	prober.Go(func() { giveUp(d.awaitSilence(ctx)) })
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", "Bearer "+cmp.Or(os.Getenv("TANDEM_TOKEN"), d.token))
	request.Header.Set("Tandem-Actor", actor.String())
	request.Header.Set("Tandem-Session", actor.Session())
	response, err := direct.RoundTrip(request)
	if netErr, ok := errors.AsType[*net.OpError](err); ok && netErr.Op == "dial" {
		return nil, errUnreachable
	}
	var reply []byte
	if err == nil {
		defer response.Body.Close()
		reply, err = io.ReadAll(response.Body)
	}
	if err != nil {
		return nil, ops.Errorf(workspace.Unavailable, "Resume or restart it. Before you repeat a change, read the file to see whether it was made.",
			"the daemon (process %d) did not answer: %v", d.PID, cmp.Or(context.Cause(ctx), err))
	}
	if response.StatusCode == http.StatusOK {
		return bytes.TrimSpace(reply), nil
	}
	var failed ops.FailureReply
	if json.Unmarshal(reply, &failed) != nil || failed.Error == nil {
		return nil, ops.Errorf(workspace.Unavailable, "Restart the daemon.", "%s answered %s, and not as Tandem does", d.URL, response.Status)
	}
	if failed.Error.Code == ops.Unauthorized && os.Getenv("TANDEM_TOKEN") != "" {
		failed.Error.SuggestedFix = "Correct TANDEM_TOKEN, or unset it to use the owner's token."
	}
	return nil, failed.Error
}
