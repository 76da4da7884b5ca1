package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

const (
	healthInterval = 2 * time.Second
	healthTimeout  = 10 * time.Second
)

// daemon is the client of a running `tandem serve`.
type daemon struct {
	layout.Daemon
	stateDir, token string
}

func findDaemon(root string) (d daemon, ok bool) {
	base, err := state.Base("")
	if err != nil {
		return d, false
	}
	d.stateDir = state.Find(base, root)
	if d.Daemon, ok = findLender(root); !ok {
		d.Daemon, ok = layout.Announced(d.stateDir)
	}
	d.token = layout.Token(d.stateDir)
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
		if d.isSilent(ctx, healthTimeout) {
			return errors.New("it seems to be suspended")
		}
	}
}

// isSilent reports whether the daemon neither answers nor refuses within patience.
func (d daemon) isSilent(ctx context.Context, patience time.Duration) bool {
	return errors.Is(d.ping(ctx, patience), context.DeadlineExceeded)
}

func (d daemon) ping(ctx context.Context, patience time.Duration) error {
	probe, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(probe, http.MethodGet, d.URL+"/healthz", nil)
	if err != nil {
		return err
	}
	response, err := direct.RoundTrip(request)
	if err != nil {
		return cmp.Or(probe.Err(), err)
	}
	return response.Body.Close()
}

func (d daemon) errNoAnswer() error {
	return ops.Errorf(workspace.Unavailable, "If this command runs in a sandbox, let it reach that address. Otherwise restart the daemon.",
		"the daemon (process %d) does not answer at %s", d.PID, d.URL)
}

func (d daemon) errSuspended() error {
	return ops.Errorf(workspace.Unavailable, fmt.Sprintf("Resume it with `fg` in its terminal or `kill -CONT %d`, or restart it. Before you repeat a change, read the file to see whether it was made.", d.PID),
		"the daemon (process %d) seems to be suspended", d.PID)
}

func (d daemon) call(ctx context.Context, actor workspace.Actor, name string, body []byte) ([]byte, error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	var prober sync.WaitGroup
	defer prober.Wait()
	defer giveUp(nil)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL+"/api/ops/"+url.PathEscape(name), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	prober.Go(func() { giveUp(d.awaitSilence(ctx)) })
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", d.authorization(ctx))
	request.Header.Set(server.LocalHeader, d.LocalKey)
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
	failure := d.failureOf(response, reply)
	if failure.Code == workspace.NotFound && strings.HasPrefix(failure.Message, "there is no operation") {
		return nil, ops.Errorf(workspace.Unavailable, "Restart it.", "the daemon (process %d) is another version of Tandem, which has no %s", d.PID, name)
	}
	return nil, failure
}

// stream hands the daemon's events to pass, until either stops.
func (d daemon) stream(ctx context.Context, actor workspace.Actor, since string, globs []string, pass func(workspace.Event) error) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	address := "ws" + strings.TrimPrefix(d.URL, "http") + "/ws?" + url.Values{"since": {since}, "glob": globs}.Encode()
	dialer := websocket.Dialer{NetDialContext: func(dialing context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, addr)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() }) // the library heeds ctx in neither its handshake nor its reads
		}
		return conn, err
	}}
	conn, response, err := dialer.DialContext(ctx, address, http.Header{"Authorization": {d.authorization(ctx)}, "Tandem-Actor": {actor.String()}})
	if response == nil {
		return errUnreachable
	}
	defer response.Body.Close()
	if err != nil {
		reply, _ := io.ReadAll(response.Body) // it is in memory
		return d.failureOf(response, reply)
	}
	for {
		var event workspace.Event
		if conn.ReadJSON(&event) != nil {
			return nil // whoever has the workspace next replays the rest
		}
		if err := pass(event); err != nil {
			return err
		}
	}
}

func (d daemon) authorization(ctx context.Context) string {
	return "Bearer " + cmp.Or(token.Presented(ctx), d.token)
}

func (d daemon) failureOf(response *http.Response, reply []byte) *workspace.Error {
	var failed ops.FailureReply
	if json.Unmarshal(reply, &failed) != nil || failed.Error == nil {
		return ops.Errorf(workspace.Unavailable, "Restart the daemon.", "%s answered %s, and not as Tandem does", d.URL, response.Status)
	}
	return aboutVariable(failed.Error)
}
