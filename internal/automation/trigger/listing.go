package trigger

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// Listing is the result of triggers.
type Listing struct {
	Triggers []Entry            `json:"triggers"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Entry is how one trigger is doing.
type Entry struct {
	Name   string `json:"name"`
	When   string `json:"when" help:"its on, path, where and cron, in words"`
	Action string `json:"action"`
	As     string `json:"as"`
	State  string `json:"state" help:"idle, running, untrusted, waiting (for its action) or offline (with no daemon)"`
	Reason string `json:"reason,omitempty" help:"why it is waiting"`

	Running int       `json:"running"`
	Pending int       `json:"pending" help:"the events that are queued, or wait for a retry"`
	Unread  uint64    `json:"unread,omitempty" help:"the entries of the log that it has yet to look at"`
	Next    time.Time `json:"next,omitzero" help:"the next time of its schedule"`
	Last    *Outcome  `json:"last,omitempty"`
	Held    []Held    `json:"held" help:"what it has given up on, oldest first"`
	Dropped int       `json:"dropped,omitempty" help:"how many older ones are no longer held"`
}

// Outcome is how a run ended.
type Outcome struct {
	Time    time.Time `json:"time"`
	OK      bool      `json:"ok"`
	Path    string    `json:"path,omitempty"`
	Attempt int       `json:"attempt"`
	Error   string    `json:"error,omitempty"`
}

// Held is a delivery that has been given up.
type Held struct {
	Delivery string              `json:"delivery" help:"its id, which is the session of its runs"`
	Type     workspace.EventType `json:"type"`
	Path     string              `json:"path,omitempty"`
	Time     time.Time           `json:"time"`
	Why      string              `json:"why" help:"failed or loop"`
	Attempts int                 `json:"attempts"`
	Error    string              `json:"error" help:"the last error, or the chain of the loop"`
}

func (e *engine) entryOf(t config.Trigger) Entry {
	entry := Entry{Name: t.Name, When: occasion(t), Action: t.Action, As: t.As, State: "untrusted", Held: []Held{}}
	l := e.lanes[t.Name]
	if l == nil {
		return entry
	}
	_, latest := e.ws.Position()
	entry.Running, entry.Pending, entry.Unread, entry.Dropped = len(l.running), len(l.Pending)-len(l.running), latest-min(l.Cursor, latest), l.Dropped
	if l.Last != nil {
		entry.Last = new(*l.Last)
	}
	for _, d := range l.Held {
		held := Held{Delivery: d.idOf(t.Name), Type: d.Type, Path: d.Path, Time: d.At.UTC(), Why: "failed", Attempts: d.Attempts, Error: d.Error}
		if d.Loop {
			held.Why = "loop"
		}
		entry.Held = append(entry.Held, held)
	}
	if !slices.Contains(e.active, l) {
		return entry
	}
	entry.Next = l.Due.UTC()
	switch err := e.runner.Check(e.ws, t); {
	case entry.Running > 0:
		entry.State = "running"
	case err != nil:
		entry.State, entry.Reason = "waiting", err.Error()
	case !e.isRunning:
		entry.State = "offline"
	default:
		entry.State = "idle"
	}
	return entry
}

// Text gives each trigger a paragraph.
func (r *Listing) Text() string {
	if len(r.Triggers) == 0 {
		return "There are no triggers. They are set under `triggers` in tandem.yaml.\n"
	}
	var paragraphs []string
	for _, entry := range r.Triggers {
		head := fmt.Sprintf("%s: runs %s %s, as %s", entry.Name, entry.Action, entry.When, entry.As)
		paragraphs = append(paragraphs, strings.Join(append([]string{head}, entry.lines()...), "\n  ")+"\n")
	}
	return strings.Join(paragraphs, "\n")
}

func (entry Entry) lines() (lines []string) {
	const shown = 10
	add := func(label, format string, args ...any) {
		lines = append(lines, fmt.Sprintf("%-8s %s", label, fmt.Sprintf(format, args...)))
	}
	add("state", "%s%s", entry.State, map[string]string{
		"untrusted": "; `tandem trust` allows it", "offline": "; `tandem serve` runs it", "waiting": ": " + oneLine(entry.Reason),
	}[entry.State])
	if entry.Pending >= maxPending {
		add("pending", "%s or more", events(entry.Pending))
	} else if entry.Pending > 0 {
		add("pending", "%s", events(entry.Pending))
	}
	if !entry.Next.IsZero() {
		add("next", "%s", entry.Next.Local().Format(time.DateTime))
	}
	if last := entry.Last; last != nil {
		add("last", "%s %s", last.Time.Local().Format(time.DateTime), last.describe())
	}
	for _, held := range entry.Held[max(len(entry.Held)-shown, 0):] {
		add(held.Why, "%s: %s", subject(held.Type, held.Path), oneLine(held.Error))
	}
	if more := len(entry.Held) - shown; more > 0 {
		add("", "and %d before those; --json lists them", more)
	}
	if len(entry.Held) > 0 {
		add("", "`tandem trigger retry %s` runs what is held again.", entry.Name)
	}
	return lines
}

func (o *Outcome) describe() string {
	text := "failed"
	if o.OK {
		text = "succeeded"
	}
	if o.Path != "" {
		text += " on " + spell.Printable(o.Path)
	}
	if o.Error != "" {
		text += ": " + oneLine(o.Error)
	}
	return text
}

func events(n int) string {
	if n == 1 {
		return "1 event"
	}
	return fmt.Sprintf("%d events", n)
}

// oneLine also keeps an action's words from commanding the terminal.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}
