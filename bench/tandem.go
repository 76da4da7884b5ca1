package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gorilla/websocket"
)

// daemon is a running `tandem serve`, and a kept-alive connection to it.
type daemon struct {
	*child
	b             *bench
	folder, state string
	fresh         bool // its state goes when it stops
	transport     http.Transport
	URL, Token    string
}

type fileArgs struct {
	Path    string `json:"path"`
	Content string `json:"content,omitempty"`
}

// serve returns as soon as the daemon has printed its address. Unless fresh, it has the state of the last one that was not.
func (b *bench) serve(folder string, fresh bool) (d *daemon, err error) {
	d = &daemon{b: b, folder: folder, fresh: fresh, state: filepath.Join(b.scratch, "state")}
	if fresh {
		d.state = b.freshDir()
	}
	b.flush()
	if d.child, err = b.start(d.command("serve", "--addr", "127.0.0.1:0", "--json")); err != nil {
		return nil, err
	}
	line, err := d.line()
	if err == nil && (json.Unmarshal(line, d) != nil || d.URL == "") {
		err = d.failed(fmt.Errorf("serve printed %s", line))
	}
	return d, err
}

// withDaemon takes a sample from a daemon that has just started.
func (b *bench) withDaemon(folder string, fresh bool, take func(*daemon) (sample, error)) (sample, error) {
	d, err := b.serve(folder, fresh)
	if err != nil {
		return nil, err
	}
	defer d.stop()
	return take(d)
}

// withIdleDaemon takes a sample from a daemon that has nothing left to do.
func (b *bench) withIdleDaemon(fresh bool, take func(*daemon) (sample, error)) (sample, error) {
	return b.withDaemon(b.whole, fresh, func(d *daemon) (sample, error) {
		if err := d.settle(); err != nil {
			return nil, err
		}
		return take(d)
	})
}

// prime brings the kept state up to date, so that the next start finds nothing changed.
func (b *bench) prime() error {
	_, err := b.withIdleDaemon(false, func(*daemon) (sample, error) { return nil, nil })
	return err
}

func (d *daemon) stop() {
	d.transport.CloseIdleConnections()
	d.child.stop()
	if d.fresh {
		_ = os.RemoveAll(d.state) // or else it goes with the scratch directory
	}
}

func (d *daemon) command(args ...string) command {
	return command{dir: d.folder, env: []string{"TANDEM_STATE_DIR=" + d.state}, args: append([]string{d.b.tandemPath}, args...)}
}

func (d *daemon) run(args ...string) error {
	_, _, err := d.b.output(d.command(args...))
	return err
}

func (d *daemon) awaitSnapshot() error { return d.run("status", "--wait") }

func (d *daemon) awaitIndex() error { return d.run("grep", "-F", d.b.rareString) }

func (d *daemon) settle() error {
	if err := d.awaitSnapshot(); err != nil {
		return err
	}
	return d.b.awaitIdle(d.child)
}

func (d *daemon) header() http.Header {
	return http.Header{"Authorization": {"Bearer " + d.Token}, "Tandem-Actor": {"bench"}, "Content-Type": {"application/json"}}
}

// post fails unless the reply has the wanted status, which is empty for a read.
func (d *daemon) post(op string, args fileArgs, want string) error {
	body, _ := json.Marshal(args) // two strings
	request, err := http.NewRequestWithContext(d.b.ctx, http.MethodPost, d.URL+"/api/ops/"+op, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header = d.header()
	response, err := d.transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var reply struct {
		OK     bool
		Status string
	}
	if body, err = io.ReadAll(response.Body); err == nil && (json.Unmarshal(body, &reply) != nil || !reply.OK || reply.Status != want) {
		err = fmt.Errorf("%s answered %.300s", op, body)
	}
	return err
}

func (d *daemon) read(path string) error { return d.post("read", fileArgs{Path: path}, "") }

func (d *daemon) write(path string, content []byte) error {
	return d.post("write", fileArgs{path, string(content)}, "written")
}

type subscription struct{ *websocket.Conn }

// subscribe returns after the hello.
func (d *daemon) subscribe() (subscription, error) {
	dialer := websocket.Dialer{HandshakeTimeout: patience}
	conn, _, err := dialer.DialContext(d.b.ctx, "ws"+strings.TrimPrefix(d.URL, "http")+"/ws", d.header()) //nolint:bodyclose // the connection owns it
	s := subscription{conn}
	if err == nil {
		if _, err = s.next(); err != nil {
			_ = s.Close()
		}
	}
	return s, err
}

// next returns the path of the next event.
func (s subscription) next() (string, error) {
	var event struct{ Path string }
	_ = s.SetReadDeadline(time.Now().Add(patience)) // reading fails too if this does
	err := s.ReadJSON(&event)
	return event.Path, err
}

func (s subscription) await(path string) error {
	for {
		if got, err := s.next(); err != nil || got == path {
			return err
		}
	}
}
