package trigger

import (
	"encoding/json"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/where"
	"github.com/tandem/tandem/workspace"
)

// inputOf is the event with what it is to this delivery, over the trigger's args.
func inputOf(l *lane, d *delivery, event workspace.Event) (json.RawMessage, error) {
	own, err := ops.Marshal(struct {
		workspace.Event
		Cursor   string `json:"cursor,omitempty"`
		Trigger  string `json:"trigger"`
		Attempt  int    `json:"attempt"`
		Delivery string `json:"delivery"`
	}{event, event.Cursor, l.trigger.Name, d.Attempts + 1, d.idOf(l.trigger.Name)})
	if err != nil || l.trigger.Args == nil {
		return own, err
	}
	members := map[string]json.RawMessage{}
	for _, object := range [][]byte{l.trigger.Args, own} {
		if err := json.Unmarshal(object, &members); err != nil {
			return nil, err
		}
	}
	return ops.Marshal(members)
}

// holds evaluates the trigger's where: on a payload's keys if the event was emitted, and on the file's fields.
func (e *engine) holds(l *lane, d *delivery, event workspace.Event) bool {
	if l.trigger.Filter == nil || d.Type == cronEvent {
		return true
	}
	whole, _ := ops.Marshal(event) // its payload was checked when it was emitted
	payload := json.RawMessage(event.Payload)
	holds, err := l.trigger.Filter.Holds(func(name string) any {
		switch isObject := len(payload) > 0 && payload[0] == '{'; {
		case name == "event":
			return where.Decode(whole)
		case name == "payload" && d.Type.IsEmitted():
			return where.Decode(payload)
		case isObject && document.Member(payload, name) != nil:
			return where.Decode(document.Member(payload, name))
		case d.Path == "":
			return nil
		}
		field, _ := e.ws.Fields(d.Path)
		return field(name)
	})
	if err != nil {
		e.log.Warn("the trigger "+l.trigger.Name+" passes over an event, since its where fails", "reason", err.Error())
	}
	return holds
}
