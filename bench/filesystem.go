package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
)

// filesystemServer is the reference MCP server for files, spoken to over stdio.
type filesystemServer struct {
	*child
	dir    string
	lastID int
}

type rpcRequest struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id,omitempty"`
	Method  string `json:"method"`
	Params  any    `json:"params,omitempty"`
}

func (b *bench) startFilesystemServer(dir string) (*filesystemServer, error) {
	p, err := b.start(command{args: []string{"node", filepath.Join(b.nodeDir, "node_modules", filesystemPackage, "dist", "index.js"), dir}})
	if err != nil {
		return nil, err
	}
	s := &filesystemServer{child: p, dir: dir}
	err = s.call("initialize", json.RawMessage(`{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"bench","version":"1"}}`))
	if err == nil {
		err = json.NewEncoder(s.stdin).Encode(rpcRequest{Version: "2.0", Method: "notifications/initialized"})
	}
	if err != nil {
		s.stop()
		return nil, err
	}
	return s, nil
}

func (s *filesystemServer) call(method string, params any) error {
	s.lastID++
	if err := json.NewEncoder(s.stdin).Encode(rpcRequest{"2.0", s.lastID, method, params}); err != nil {
		return s.failed(err)
	}
	line, err := s.line()
	if err != nil {
		return err
	}
	var reply struct {
		ID     int
		Result *struct{ IsError bool }
	}
	if json.Unmarshal(line, &reply) != nil || reply.ID != s.lastID || reply.Result == nil || reply.Result.IsError {
		return fmt.Errorf("%s answered %s", method, line)
	}
	return nil
}

func (s *filesystemServer) write(path string, content []byte) error {
	return s.call("tools/call", struct {
		Name      string   `json:"name"`
		Arguments fileArgs `json:"arguments"`
	}{"write_file", fileArgs{filepath.Join(s.dir, path), string(content)}})
}
