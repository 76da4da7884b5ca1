package mcp

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// lastAnswers is how long each answer is waited for once the input has ended.
const lastAnswers = time.Minute

// ServeStdio serves one client until in ends or the door stops. A read of in may outlast it.
func (d *Door) ServeStdio(in io.Reader, out io.Writer) error {
	c := &lines{out: out, id: rand.Text(), incoming: make(chan jsonrpc.Message), unanswered: map[jsonrpc.ID]bool{}, answered: make(chan struct{}, 1)}
	c.calls.moved = make(chan struct{}, 1)
	c.open, c.close = context.WithCancel(d.stopping)
	leave := d.attend(d.stopping, c.id, c.id)
	defer leave()
	go c.receive(in, d.limits.line, leave)
	if err := d.server.Run(d.stopping, c); d.stopping.Err() == nil && !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// lines is a message a line. The SDK's own transport ends at the first line that it cannot
// parse, and drops the answers to a client that closes its output after its last request.
type lines struct {
	id       string
	incoming chan jsonrpc.Message
	calls    queue
	// failure is why incoming was closed.
	failure error
	open    context.Context
	close   context.CancelFunc

	writing sync.Mutex
	out     io.Writer

	mu         sync.Mutex
	unanswered map[jsonrpc.ID]bool
	answered   chan struct{}
}

func (c *lines) Connect(context.Context) (sdk.Connection, error) { return c, nil }

func (c *lines) SessionID() string { return c.id }

func (c *lines) Close() error {
	c.close()
	return nil
}

func (c *lines) receive(in io.Reader, limit int, ended func()) {
	defer close(c.incoming)
	for reader := bufio.NewReaderSize(in, lineBuffer); c.failure == nil; {
		var line []byte
		line, c.failure = readLine(reader, limit)
		if long, ok := errors.AsType[*longLine](c.failure); ok {
			_ = c.writeLine(long.answer())
			c.failure = long.fatal
		}
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		message, err := jsonrpc.DecodeMessage(line)
		if err != nil {
			c.refuse(line)
			continue
		}
		if request, ok := message.(*jsonrpc.Request); ok && request.IsCall() && request.Method != "subscriptions/listen" {
			c.mu.Lock()
			c.unanswered[request.ID] = true
			c.mu.Unlock()
		}
		select {
		case c.incoming <- message:
		case <-c.open.Done():
			return
		}
	}
	ended()
	c.awaitAnswers()
}

func (c *lines) refuse(line []byte) {
	code := jsonrpc.CodeParseError
	if json.Valid(line) {
		code = jsonrpc.CodeInvalidRequest
	}
	// A failure to write shows at the next answer.
	_ = c.writeLine(fmt.Appendf(nil, `{"jsonrpc":"2.0","id":null,"error":{"code":%d,"message":"send one JSON-RPC message a line"}}`, code))
}

func (c *lines) awaitAnswers() {
	for {
		c.mu.Lock()
		done := len(c.unanswered) == 0
		c.mu.Unlock()
		if done {
			return
		}
		select {
		case <-c.answered:
		case <-c.open.Done():
			return
		case <-time.After(lastAnswers):
			return
		}
	}
}

func (c *lines) Read(ctx context.Context) (jsonrpc.Message, error) {
	for {
		if call := c.calls.next(); call != nil {
			return call, nil
		}
		select {
		case message, ok := <-c.incoming:
			if !ok {
				return nil, cmp.Or(c.failure, io.EOF)
			} else if !c.calls.join(message) {
				return message, nil
			}
		case <-c.calls.moved:
		case <-c.open.Done():
			return nil, io.EOF
		case <-ctx.Done():
			return nil, io.EOF
		}
	}
}

func (c *lines) Write(_ context.Context, message jsonrpc.Message) error {
	line, err := jsonrpc.EncodeMessage(message)
	if err == nil {
		err = c.writeLine(line)
	}
	if response, ok := message.(*jsonrpc.Response); ok {
		c.mu.Lock()
		delete(c.unanswered, response.ID)
		c.mu.Unlock()
		c.calls.answered(response.ID)
		nudge(c.answered)
	}
	return err
}

func (c *lines) writeLine(line []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	_, err := c.out.Write(append(line, '\n'))
	return err
}
