package workspace

import (
	"bytes"
	"context"
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

// MaxPayloadSize is the size in bytes of the largest Payload, without its white space.
const MaxPayloadSize = 64 << 10

// maxPayloadDepth leaves room for the replies that a payload is wrapped in, whose readers have limits too.
const maxPayloadDepth = 64

// Payload is the text of a JSON value, and is encoded as that value. The empty one is none.
type Payload string

// MarshalJSON implements json.Marshaler.
func (p Payload) MarshalJSON() ([]byte, error) {
	if p == "" {
		return []byte("null"), nil
	}
	return []byte(p), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *Payload) UnmarshalJSON(data []byte) error {
	if *p = Payload(data); *p == "null" {
		*p = ""
	}
	return nil
}

// IsEmitted reports whether t is of the app.* or system.* events, which change no file.
func (t EventType) IsEmitted() bool {
	return strings.HasPrefix(string(t), "app.") || strings.HasPrefix(string(t), "system.")
}

// EmitRequest is an event that changes no file.
type EmitRequest struct {
	// Type is app.NAME. Tandem's own are system.NAME.
	Type EventType
	// Path, if set, is what the event is about. It need not exist.
	Path    string
	Payload Payload
}

// Emit records an event. It is numbered, pushed, replayed and logged as a change is, and is on the disk when Emit returns.
func (w *Workspace) Emit(ctx context.Context, actor Actor, req EmitRequest) (*Event, error) {
	if !req.Type.IsEmitted() || !spell.IsEventName(string(req.Type)) {
		return nil, errorf(Invalid, "%.200q is not a type of event", req.Type).
			fix("Use app.NAME, as in app.order.paid: letters, digits, _ and - between the dots, and at most %d bytes.", spell.MaxNameLength)
	}
	payload, err := req.Payload.compact()
	if err != nil {
		return nil, err
	}
	r := &history.Record{Kind: history.Event, Name: string(req.Type), Payload: payload, Writer: actor.writer(), Attribution: string(Exact)}
	if req.Path != "" {
		if r.Path, err = cleanPath(req.Path); err != nil {
			return nil, err
		} else if !w.reads(r.Path) {
			return nil, w.errOutside(r.Path)
		} else if w.isProtected(r.Path) {
			return nil, errProtected(r.Path)
		}
	}
	err = w.exclusively(ctx, func(attempt) error {
		if err := w.history.Append(r); err != nil {
			return errHistory("record the event", err)
		}
		w.feed.publish([]*history.Record{r})
		return nil
	})
	if err != nil {
		return nil, err
	}
	event, _ := w.eventOf(r)
	return &event, nil
}

func (p Payload) compact() (string, error) {
	if p == "" {
		return "", nil
	}
	const (
		example = `Give one JSON value, as in {"id":7}.`
		inAFile = "Put the data in a file, and name that in the payload."
	)
	var text bytes.Buffer
	switch err := json.Compact(&text, []byte(p)); {
	case err != nil:
		return "", errorf(Invalid, "the payload is not JSON: %v", err).fix(example)
	case !utf8.Valid(text.Bytes()):
		return "", errorf(Invalid, "the payload is not UTF-8").fix(example)
	case text.Len() > MaxPayloadSize:
		return "", errorf(TooLarge, "the payload is larger than %d KiB", MaxPayloadSize>>10).fix(inAFile)
	case depthOf(text.Bytes()) > maxPayloadDepth:
		return "", errorf(TooLarge, "the payload is nested more than %d deep", maxPayloadDepth).fix(inAFile)
	}
	return text.String(), nil
}

func depthOf(valid []byte) (deepest int) {
	tokens := json.NewDecoder(bytes.NewReader(valid))
	tokens.UseNumber()
	for depth := 0; ; deepest = max(deepest, depth) {
		switch token, err := tokens.Token(); {
		case err != nil:
			return deepest
		case token == json.Delim('{'), token == json.Delim('['):
			depth++
		case token == json.Delim('}'), token == json.Delim(']'):
			depth--
		}
	}
}
