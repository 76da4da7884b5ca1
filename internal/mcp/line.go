package mcp

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	lineBuffer = 64 << 10
	// endless is how many times the limit a line is skipped over, before the input is given up on.
	endless = 8
)

// longLine is a message over the limit, of which only the two ends were kept.
type longLine struct {
	limit      int
	head, tail []byte
	// fatal is why no further line can be read.
	fatal error
}

func (l *longLine) Error() string {
	return fmt.Sprintf("the message is larger than %d MiB", l.limit>>20)
}

func (l *longLine) refusal() *workspace.Error {
	return ops.Errorf(workspace.TooLarge, "Copy a file of that size into the folder with ordinary tools.", "%v", l)
}

// readLine holds at most limit bytes. It skips a longer line, and fails with a *longLine.
func readLine(in *bufio.Reader, limit int) (line []byte, err error) {
	var pieces [][]byte
	size := 0
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull) && size <= endless*limit; {
		var piece []byte
		piece, err = in.ReadSlice('\n')
		piece = bytes.TrimSuffix(piece, []byte("\n"))
		if size += len(piece); size > limit && len(pieces) > 2 {
			pieces = [][]byte{pieces[0], pieces[len(pieces)-1]}
		}
		pieces = append(pieces, bytes.Clone(piece))
	}
	if size <= limit {
		return slices.Concat(pieces...), err
	}
	long := &longLine{limit: limit, head: pieces[0], tail: slices.Concat(pieces[max(len(pieces)-2, 0):]...), fatal: err}
	if errors.Is(err, bufio.ErrBufferFull) {
		long.fatal = long.refusal()
	}
	return nil, long
}

// id finds the request's id, which clients put before its params or after them, so that theirs does not wait in vain.
func (l *longLine) id() json.RawMessage {
	head := json.NewDecoder(bytes.NewReader(l.head))
	for _, err := head.Token(); err == nil; {
		var value json.RawMessage
		key, _ := head.Token()
		if err = head.Decode(&value); err == nil && key == "id" {
			return value
		}
	}
	var rest struct{ ID json.RawMessage }
	if at := bytes.LastIndex(l.tail, []byte(`"id"`)); at >= 0 && json.Unmarshal(slices.Concat([]byte("{"), l.tail[at:]), &rest) == nil {
		return rest.ID
	}
	return json.RawMessage("null")
}

func (l *longLine) answer() []byte {
	e := l.refusal()
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%q}}`, l.id(), jsonrpc.CodeInvalidRequest, fmt.Sprintf("%s: %s. %s", e.Code, e.Message, e.SuggestedFix))
}
