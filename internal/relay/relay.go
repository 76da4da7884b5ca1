// Package relay hands the command line of a query or a hook to the daemon, and prints its answer.
//
// Most of a command's time goes on initialising libraries that only the daemon
// will use. Go initialises a package as soon as its imports are, so one with few
// imports can finish the command before those libraries begin. Hence this package
// must not import net or regexp, even indirectly; a test in cmd/tandem holds it to that.
//
// It is only a shortcut. Whatever is unusual or goes wrong, it prints nothing,
// and the command runs in the ordinary way.
package relay

import (
	"bytes"
	"fmt"
	"io"
	"time"
)

const (
	// Route takes a Request as JSON, with the owner's token and the local key.
	Route = "/api/relay"
	// KeyHeader carries the local key.
	KeyHeader = "Tandem-Local"
	// Heartbeat is how often the daemon sends a space while the command runs, to show that it is not suspended.
	Heartbeat = 500 * time.Millisecond
)

// Request is a command whose output goes to no terminal.
type Request struct {
	Args []string          `json:"args"`
	Dir  string            `json:"dir"`
	Env  map[string]string `json:"env"`
	// Input is a hook's payload.
	Input []byte `json:"input,omitempty"`
}

// Consumed is what was read of standard input for a command that the daemon did not answer.
var Consumed []byte

// Answer is all that a command printed. A daemon that declines sends none.
type Answer struct {
	Exit           int
	Stdout, Stderr []byte
}

const answerHead = "%d %d %d\n"

// Send writes the exit code and two lengths on one line, and then the two outputs.
func (a *Answer) Send(w io.Writer) {
	for _, part := range [][]byte{fmt.Appendf(nil, answerHead, a.Exit, len(a.Stdout), len(a.Stderr)), a.Stdout, a.Stderr} {
		_, _ = w.Write(part) // the client can tell that it is incomplete
	}
}

func parseAnswer(response []byte) (a Answer, whole bool) {
	head, body, _ := bytes.Cut(response, []byte("\r\n\r\n"))
	rest := bytes.NewBuffer(bytes.TrimLeft(body, " "))
	var out, errs int
	_, err := fmt.Fscanf(rest, answerHead, &a.Exit, &out, &errs)
	if err != nil || !bytes.HasPrefix(head, []byte("HTTP/1.0 200 ")) || min(out, errs) < 0 || out+errs != rest.Len() {
		return a, false
	}
	a.Stdout, a.Stderr = rest.Next(out), rest.Bytes()
	return a, true
}

// MaxInput is the size of the largest payload of a hook, which has room for the largest file twice.
const MaxInput = 129 << 20
