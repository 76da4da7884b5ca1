package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"time"
)

// watchman is a server of our own that watches the folder, and a connection to it.
type watchman struct {
	*child
	conn    net.Conn
	replies *json.Decoder
}

type watchmanReply struct {
	Error string
	Files []string
}

// startWatchman returns when a query has been answered, which needs the whole folder crawled.
func (b *bench) startWatchman(config string) (*watchman, error) {
	dir := b.freshDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	if err := put(in("config"), []byte(config)); err != nil {
		return nil, err
	}
	p, err := b.start(command{
		env:  []string{"WATCHMAN_CONFIG_FILE=" + in("config")},
		args: []string{"watchman", "--foreground", "--sockname=" + in("sock"), "--statefile=" + in("state"), "--logfile=" + in("log"), "--pidfile=" + in("pid")},
	})
	if err != nil {
		return nil, err
	}
	w := &watchman{child: p}
	for w.conn == nil {
		if w.conn, err = net.Dial("unix", in("sock")); err != nil && (time.Since(p.began) > patience || b.pause(time.Millisecond) != nil) {
			return nil, p.failed(err)
		}
	}
	w.replies = json.NewDecoder(w.conn)
	if err = w.call("watch", b.whole); err == nil {
		err = w.call("query", b.whole, json.RawMessage(`{"expression":["name","tandem.yaml"],"fields":["name"],"sync_timeout":600000}`))
	}
	if err != nil {
		w.stop()
		return nil, err
	}
	return w, nil
}

func (w *watchman) stop() {
	_ = w.conn.Close()
	w.child.stop()
}

func (w *watchman) call(request ...any) error {
	if err := json.NewEncoder(w.conn).Encode(request); err != nil {
		return err
	}
	_, err := w.next()
	return err
}

func (w *watchman) next() (reply watchmanReply, err error) {
	if err = w.replies.Decode(&reply); err != nil || reply.Error != "" {
		err = fmt.Errorf("watchman: %s", cmp.Or(reply.Error, fmt.Sprint(err)))
	}
	return reply, err
}

func (w *watchman) subscribe(folder string) error {
	return w.call("subscribe", folder, "bench", json.RawMessage(`{"fields":["name"],"empty_on_fresh_instance":true}`))
}

func (w *watchman) await(path string) error {
	_ = w.conn.SetReadDeadline(time.Now().Add(patience)) // reading fails too if this does
	for {
		if reply, err := w.next(); err != nil || slices.Contains(reply.Files, path) {
			return err
		}
	}
}
