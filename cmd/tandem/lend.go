package main

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// lenderVariable holds a lender, as JSON.
const lenderVariable = "TANDEM_LENDER"

// lender stands in for a daemon. A command that waits for a validator has the workspace, so the
// validator's own commands could neither open it nor wait for it.
type lender struct {
	Root   string        `json:"root"`
	Daemon layout.Daemon `json:"daemon"`
}

func findLender(root string) (_ layout.Daemon, ok bool) {
	var l lender
	ok = json.Unmarshal([]byte(os.Getenv(lenderVariable)), &l) == nil && l.Root == root
	return l.Daemon, ok
}

// lend answers the operations of whoever has env, until end.
func (a *app) lend(ws *workspace.Workspace) (env []string, end func(), err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, nil, err
	}
	l := lender{Root: ws.Root(), Daemon: layout.Daemon{URL: "http://" + listener.Addr().String(), PID: os.Getpid(), LocalKey: rand.Text()}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("POST /api/ops/{name}", func(w http.ResponseWriter, r *http.Request) {
		reply, err := a.answerBorrower(ws, l.Daemon.LocalKey, r)
		if err != nil {
			w.WriteHeader(ops.HTTPStatus(err))
			reply = ops.Failure(err)
		}
		_, _ = w.Write(reply)
	})
	door := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	var serving sync.WaitGroup
	serving.Go(func() { _ = door.Serve(listener) })
	value, _ := json.Marshal(l) // strings and numbers
	return []string{lenderVariable + "=" + string(value)}, func() { _ = door.Close(); serving.Wait() }, nil
}

func (a *app) answerBorrower(ws *workspace.Workspace, key string, r *http.Request) ([]byte, error) {
	if subtle.ConstantTimeCompare([]byte(r.Header.Get(server.LocalHeader)), []byte(key)) != 1 {
		return nil, ops.Errorf(ops.Unauthorized, "Use `tandem serve` for an API.", "this address is for one validator")
	}
	actor, err := workspace.NewActor(r.Header.Get("Tandem-Actor"), r.Header.Get("Tandem-Session"))
	if err != nil {
		return nil, err
	}
	arguments, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	return a.served().Invoke(r.Context(), ops.Call{Workspace: ws, Actor: actor}, r.PathValue("name"), arguments)
}
