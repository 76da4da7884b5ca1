package server_test

import (
	"io"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestMCPNamesTheWriterAndEndsWithTheServer(t *testing.T) {
	s := serve(t)
	for _, method := range []string{"GET", "POST", "DELETE"} {
		s.want(401, "oken", method, "/mcp?token="+token, "", "Authorization", "")
	}
	headers := []string{"Content-Type", "application/json", "Accept", "application/json, text/event-stream"}
	initialize := `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25","clientInfo":{"name":"scout"}}}`
	s.want(403, "origin", "POST", "/mcp", initialize, append(headers, "Origin", "http://elsewhere.example")...)
	headers = append(headers, "Mcp-Session-Id", s.want(200, "serverInfo", "POST", "/mcp", initialize, headers...).Get("Mcp-Session-Id"))

	for sent, want := range map[string]string{"": "agent:scout", "guide": "agent:guide"} {
		call := `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"write_file","arguments":{"path":"by-` + sent + `.md","content":"x"}}}`
		s.want(200, "Successfully", "POST", "/mcp", call, append(headers, "Tandem-Actor", sent)...)
		if note := Read(t, s.dir, "by-"+sent+".md"); !strings.Contains(note, want) {
			t.Errorf("as %q: %s", sent, note)
		}
	}

	sharing := `{"jsonrpc":"2.0","id":2,"method":"tools/call","params":{"name":"call","arguments":{"operation":"share","arguments":{"path":"by-.md"}}}}`
	s.want(200, "no tool reaches it", "POST", "/mcp", sharing, append(headers, "Tandem-Actor", "user")...)

	stream := s.open("GET", "/mcp", "", headers...)
	s.stop()
	if _, err := io.ReadAll(stream.Body); err != nil || stream.StatusCode != 200 {
		t.Errorf("the stream had the status %d, and ended with %v", stream.StatusCode, err)
	}
}
