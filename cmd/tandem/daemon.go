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
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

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
	token string
}

func findDaemon(root string) (d daemon, ok bool) {
	base, err := state.Base("")
	if err != nil {
		return d, false
	}
	dir := state.Find(base, root)
	d.Daemon, ok = layout.Announced(dir)
	d.token = layout.Token(dir)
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
	probe, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(probe, http.MethodGet, d.URL+"/healthz", nil)
	if err != nil {
		return false
	}
	if response, err := direct.RoundTrip(request); err == nil {
		_ = response.Body.Close()
	}
	return errors.Is(probe.Err(), context.DeadlineExceeded)
}

func (d daemon) errNoAnswer() error {
	return ops.Errorf(workspace.Unavailable, "If this command runs in a sandbox, let it reach that address. Otherwise restart the daemon.",
		"the daemon (process %d) does not answer at %s", d.PID, d.URL)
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
	request.Header.Set("Authorization", "Bearer "+cmp.Or(os.Getenv("TANDEM_TOKEN"), d.token))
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
	var failed ops.FailureReply
	if json.Unmarshal(reply, &failed) != nil || failed.Error == nil {
		return nil, ops.Errorf(workspace.Unavailable, "Restart the daemon.", "%s answered %s, and not as Tandem does", d.URL, response.Status)
	}
	if failed.Error.Code == ops.Unauthorized && os.Getenv("TANDEM_TOKEN") != "" {
		failed.Error.SuggestedFix = "Correct TANDEM_TOKEN, or unset it to use the owner's token."
	}
	if failed.Error.Code == workspace.NotFound && strings.HasPrefix(failed.Error.Message, "there is no operation") {
		return nil, ops.Errorf(workspace.Unavailable, "Restart it.", "the daemon (process %d) is another version of Tandem, which has no %s", d.PID, name)
	}
	return nil, failed.Error
}
