package server_test

import (
	"io"
	"net/http"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	. "github.com/tandem/tandem/internal/testkit"
)

func (s *site) scrape() string {
	body, err := io.ReadAll(s.open("GET", "/metrics", "").Body)
	Check(s.t, err)
	return string(body)
}

func (s *site) awaitMetrics(lines ...string) {
	s.t.Helper()
	for _, line := range lines {
		Eventually(s.t, line, func() bool { return strings.Contains(s.scrape(), "\n"+line+"\n") })
	}
}

func TestMetricsNeedTheTokenAsTheAPIDoes(t *testing.T) {
	s := serve(t)
	s.want(401, `"code":"unauthorized"`, "GET", "/metrics", "", "Authorization", "")
	s.want(401, `"code":"unauthorized"`, "GET", "/metrics?token="+token, "", "Authorization", "")
	s.want(405, "Use GET", "POST", "/metrics", "")
	if kind := s.want(200, "tandem_index_ready 1", "GET", "/metrics", "").Get("Content-Type"); !strings.HasPrefix(kind, "text/plain; version=0.0.4") {
		t.Errorf("the type is %s", kind)
	}
}

func TestMetricsCountWhatHappens(t *testing.T) {
	s := serve(t, "private.md", "one\n")
	s.want(200, "", "GET", "/api/files/private.md", "", "Tandem-Actor", "private")
	s.want(404, "", "GET", "/api/files/private-too.md", "")
	s.want(200, "", "POST", "/api/ops/edit", `{"path":"private.md","old":"one","new":"two"}`, "Tandem-Actor", "user:private")
	s.want(409, "", "PUT", "/api/files/private.md", "three\n", "Tandem-Actor", "private")
	s.want(201, "", "PUT", "/api/files/new.txt", "x", "Tandem-Actor", "private")
	s.want(404, "", "POST", "/api/ops/private", "")
	Write(t, s.dir, "plain.txt", "x")
	s.awaitMetrics(
		`tandem_changes_total{type="change",actor_kind="user",attribution="exact"} 1`,
		`tandem_changes_total{type="add",actor_kind="agent",attribution="exact"} 1`,
		`tandem_changes_total{type="add",actor_kind="user",attribution="assumed"} 1`,
		`tandem_operations_total{operation="edit",route="ops",code="ok"} 1`,
		`tandem_operations_total{operation="read",route="files",code="not_found"} 1`,
		`tandem_operations_total{operation="write",route="files",code="conflict"} 1`,
		`tandem_operations_total{operation="unknown",route="ops",code="not_found"} 1`,
		`tandem_operation_duration_seconds_count{operation="write",route="files"} 2`,
		`tandem_files 4`, `tandem_open_conflicts 1`, `tandem_watcher_mode{mode="events"} 1`, `tandem_watcher_paused 0`,
	)

	text := s.scrape()
	if strings.Contains(text, "private") {
		t.Errorf("a name has got into a label:\n%s", text)
	}
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("Prometheus's linter says %v, %v:\n%s", err, problems, text)
	}
	for _, name := range []string{"process_cpu_seconds_total ", "process_resident_memory_bytes ", "process_open_fds ", "go_goroutines ", "tandem_build_info{"} {
		if runtime.GOOS == "linux" && !strings.Contains(text, "\n"+name) {
			t.Errorf("%s is missing", name)
		}
	}

	Check(t, os.Rename(s.dir, s.dir+".away"))
	s.awaitMetrics(`tandem_watcher_paused 1`, `tandem_files 4`)
}

func TestSubscribersAreCountedUntilTheyGo(t *testing.T) {
	s := serve(t)
	conn, _, err := (&websocket.Dialer{}).Dial("ws://"+s.addr+"/ws", http.Header{"Authorization": {"Bearer " + token}})
	Check(t, err)
	stream := s.open("GET", "/api/events", "")
	s.open("GET", "/api/events", "")
	s.awaitMetrics(`tandem_subscribers{transport="websocket"} 1`, `tandem_subscribers{transport="sse"} 2`)
	Check(t, conn.Close())
	Check(t, stream.Body.Close())
	s.awaitMetrics(`tandem_subscribers{transport="websocket"} 0`, `tandem_subscribers{transport="sse"} 1`)
}
