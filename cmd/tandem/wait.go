package main

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// minLookPause is the least time between two looks at a folder that no daemon watches.
	minLookPause = 200 * time.Millisecond
	// maxRebuffs is how many looks in a row may fail at once. More is no daemon that happened to stop.
	maxRebuffs = 3
)

// awaitChanges runs changes. It waits by peeking, since the caller's own reply may have no field that shows news.
func awaitChanges(ctx context.Context, body []byte, call func(body []byte) ([]byte, error)) ([]byte, error) {
	var args ops.ChangesArgs
	var raw arguments
	_, _ = json.Unmarshal(body, &args), json.Unmarshal(body, &raw) // the operation explains a mistake
	wait, timeout, _ := args.Patience()
	if !wait || args.Cursor != "" {
		return call(body)
	}
	probe := arguments{}
	probe.set("path", args.Path)
	probe.set("since", args.Since)
	probe.set("budget", 1)
	probe.set("peek", true)
	probe.set("wait", true)
	if err := awaitNews(ctx, probe, timeout, call); err != nil {
		return nil, err
	}
	delete(raw, "wait")
	delete(raw, "timeout")
	body, _ = ops.Marshal(raw)
	return call(body)
}

// awaitNews leaves the waiting to a daemon. With none, it looks again and again, and
// in between leaves the workspace to the others, whose changes it is waiting for.
func awaitNews(ctx context.Context, probe arguments, timeout time.Duration, call func(body []byte) ([]byte, error)) error {
	rebuffs := 0
	for deadline := time.Now().Add(timeout); ; {
		if timeout > 0 {
			probe.set("timeout", max(time.Until(deadline), time.Millisecond).String())
		}
		body, _ := ops.Marshal(probe)
		began := time.Now()
		reply, err := call(body)
		var news struct{ Changes []json.RawMessage }
		_ = json.Unmarshal(reply, &news)
		if rebuffs++; err == nil || time.Since(began) > minLookPause {
			rebuffs = 0
		}
		// A daemon that stops has only been waiting, so nothing is lost by asking again.
		interrupted := errors.Is(err, workspace.Unavailable) && rebuffs <= maxRebuffs && ctx.Err() == nil
		if err != nil && !interrupted || len(news.Changes) > 0 || timeout > 0 && !time.Now().Before(deadline) {
			return err
		}
		rest := minLookPause
		if err == nil {
			rest = max(rest, min(4*time.Since(began), time.Minute))
		}
		if timeout > 0 {
			rest = min(rest, time.Until(deadline))
		}
		if !pause(ctx, rest) {
			return ctx.Err()
		}
	}
}
