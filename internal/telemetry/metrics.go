// Package telemetry has what a daemon tells about itself: its metrics, in Prometheus's text format, and tracking
// events, if the owner has asked for those. No label of a metric holds a path, or a name that a caller chose.
package telemetry

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// Route is how an operation was called.
type Route string

// The routes below /api/.
const (
	Ops   Route = "ops"
	Files Route = "files"
)

// Transport is how a subscriber gets its events.
type Transport string

// The transports.
const (
	Websocket Transport = "websocket"
	SSE       Transport = "sse"
)

// durationBounds reach from a read out of the cache to a sync, in seconds.
var durationBounds = []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60}

// Metrics is safe for concurrent use.
type Metrics struct {
	ws    *workspace.Workspace
	table ops.Table
	// since is the cursor from which changes count.
	since string

	changes, operations, durations, subscribers *family
}

// New starts every count at zero. Changes are counted only while Follow runs.
func New(ws *workspace.Workspace, table ops.Table) *Metrics {
	m := &Metrics{
		ws: ws, table: table, since: ws.Vitals().Cursor,
		changes:     newFamily("tandem_changes_total", "counter", "Changes to files.", "type", "actor_kind", "attribution"),
		operations:  newFamily("tandem_operations_total", "counter", "Operations, by their error's code or ok.", "operation", "route", "code"),
		durations:   newFamily("tandem_operation_duration_seconds", "histogram", "How long operations took.", "operation", "route"),
		subscribers: newFamily("tandem_subscribers", "gauge", "Clients that follow the events.", "transport"),
	}
	m.subscribers.gauge(string(Websocket))
	m.subscribers.gauge(string(SSE))
	return m
}

// Follow counts changes until ctx is done. As a subscriber, it costs the write path nothing.
func (m *Metrics) Follow(ctx context.Context) {
	events, err := m.ws.Subscribe(ctx, workspace.SubscribeRequest{Since: m.since})
	for err == nil {
		var e workspace.Event
		switch e, err = events.Next(ctx); e.Type {
		case workspace.EventAdd, workspace.EventChange, workspace.EventUnlink, workspace.EventMove:
			m.changes.counter(string(e.Type), kindOf(e.Actor), string(e.Attribution)).Inc()
		}
	}
}

func kindOf(actor string) string {
	if kind, _, _ := strings.Cut(actor, ":"); slices.Contains([]string{"user", "agent", "git", "system"}, kind) {
		return kind
	}
	return "other"
}

// Operation counts one that has just ended with err.
func (m *Metrics) Operation(name string, route Route, began time.Time, err error) {
	if !slices.ContainsFunc(m.table, func(op *ops.Op) bool { return op.Name == name }) {
		name = "unknown"
	}
	code := "ok"
	if err != nil {
		code = string(ops.AsError(err).Code)
	}
	m.operations.counter(name, string(route), code).Inc()
	m.durations.histogram(durationBounds, name, string(route)).UpdateDuration(began)
}

// Subscriber counts one, until gone is called.
func (m *Metrics) Subscriber(transport Transport) (gone func()) {
	gauge := m.subscribers.gauge(string(transport))
	gauge.Inc()
	return gauge.Dec
}

// ServeHTTP answers a scrape.
func (m *Metrics) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	writeVitals(w, m.ws.Vitals())
	for _, f := range []*family{m.changes, m.operations, m.durations, m.subscribers} {
		f.write(w)
	}
	writeProcess(w)
}

func writeVitals(w io.Writer, v workspace.Vitals) {
	writeGauge(w, "tandem_files", "Files in the index.", v.Files)
	writeGauge(w, "tandem_index_ready", "Whether the index and the first snapshot are complete.", oneIf(v.Ready))
	writeGauge(w, "tandem_open_conflicts", "Open conflicts, proposals included.", v.Conflicts)
	writeGauge(w, "tandem_history_failing", "Whether history refused the watcher's last changes.", oneIf(v.Watcher.Err != nil))
	writeGauge(w, "tandem_watcher_paused", "Whether the folder is gone.", oneIf(v.Watcher.Paused))
	writeHeading(w, "tandem_watcher_mode", "gauge", "How changes are noticed: 1 for the mode in use.")
	for _, mode := range []watcher.Mode{watcher.Events, watcher.Polling} {
		fmt.Fprintf(w, "tandem_watcher_mode{mode=%q} %d\n", mode, oneIf(v.Watcher.Mode == mode))
	}
}
