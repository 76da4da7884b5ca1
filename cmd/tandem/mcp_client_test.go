//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

// connection says how tools/mcp/client.mjs reaches a server.
type connection struct {
	Modern  bool              `json:"modern"`
	Name    string            `json:"name"`
	Roots   []string          `json:"roots,omitempty"`
	Command string            `json:"command,omitempty"`
	Args    []string          `json:"args,omitempty"`
	Cwd     string            `json:"cwd,omitempty"`
	URL     string            `json:"url,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
}

func overStdio(args ...string) connection {
	return connection{Name: "scout", Command: "tandem", Args: append([]string{"mcp"}, args...)}
}

func (d *runningDaemon) overHTTP() connection {
	return connection{Name: "scout", URL: d.URL + "/mcp", Headers: map[string]string{"Authorization": "Bearer " + d.Token}}
}

// fromTools returns the path of a file in tools/, once npm has filled that.
func fromTools(t testing.TB, name string) string {
	t.Helper()
	tools, err := filepath.Abs("../../tools")
	Check(t, err)
	if _, err := os.Stat(tools + "/node_modules/@modelcontextprotocol"); err != nil {
		Lacks(t, "the MCP packages are not installed: run `make tools/node_modules`")
	}
	return filepath.Join(tools, name)
}

// mcpClient is one of the official TypeScript clients.
type mcpClient struct {
	t       testing.TB
	in      io.Writer
	out     *bufio.Reader
	stderr  syncBuffer
	updated []string
}

func (m *machine) connectMCP(to connection) *mcpClient {
	m.t.Helper()
	options, _ := json.Marshal(to)
	node := &machine{t: m.t, home: m.home, program: []string{Need(m.t, "node"), fromTools(m.t, "mcp/client.mjs")}}
	command, c := node.command(string(options)), &mcpClient{t: m.t}
	command.Stderr = &c.stderr
	in, out := startPiped(m.t, command)
	c.in, c.out = in, out
	m.t.Cleanup(func() {
		_ = in.Close()
		if err := command.Wait(); err != nil {
			m.t.Errorf("the client ended with %v:\n%s", err, c.stderr.String())
		}
	})
	return c
}

func startPiped(t testing.TB, command *exec.Cmd) (io.WriteCloser, *bufio.Reader) {
	in, err := command.StdinPipe()
	Check(t, err)
	out, err := command.StdoutPipe()
	Check(t, err)
	Check(t, command.Start())
	return in, bufio.NewReader(out)
}

// receive returns a reply, or nil after a notification.
func (c *mcpClient) receive() json.RawMessage {
	c.t.Helper()
	var message struct {
		Result       json.RawMessage
		Error        string
		Notification struct{ Params struct{ URI string } }
	}
	line, _ := c.out.ReadBytes('\n')
	if json.Unmarshal(line, &message) != nil || message.Error != "" {
		c.t.Fatalf("the client printed %s%s", line, c.stderr.String())
	}
	if uri := message.Notification.Params.URI; uri != "" {
		c.updated = append(c.updated, uri)
	}
	return message.Result
}

func (c *mcpClient) ask(method, params string) (result json.RawMessage) {
	c.t.Helper()
	_, err := fmt.Fprintf(c.in, "{\"method\":%q,\"params\":%s}\n", method, params)
	Check(c.t, err)
	for result == nil {
		result = c.receive()
	}
	return result
}

// wantUpdate waits for the next notice of a subscription.
func (c *mcpClient) wantUpdate(uri string) {
	c.t.Helper()
	for len(c.updated) == 0 {
		c.receive()
	}
	if c.updated[0] != uri {
		c.t.Fatalf("heard of %s, want %s", c.updated[0], uri)
	}
	c.updated = c.updated[1:]
}

type toolResult struct {
	IsError bool
	Content []struct {
		Type, Text, Data, MIMEType string
		Resource                   struct{ URI, MIMEType, Blob string }
	}
	StructuredContent struct{ Content any }
}

func (c *mcpClient) call(tool, arguments string) (result toolResult) {
	c.t.Helper()
	Check(c.t, json.Unmarshal(c.ask("callTool", fmt.Sprintf(`{"name":%q,"arguments":%s}`, tool, arguments)), &result))
	return result
}

// want looks for a text in the result, and expects a failure if that text starts with "Error".
func (c *mcpClient) want(contains, tool, arguments string) string {
	c.t.Helper()
	result := c.call(tool, arguments)
	if text := result.Content[0].Text; !strings.Contains(text, contains) || result.IsError != strings.HasPrefix(contains, "Error") {
		c.t.Fatalf("%s %s: want %q, got %+v", tool, arguments, contains, result)
	}
	return result.Content[0].Text
}
