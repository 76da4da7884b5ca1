package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
	"golang.org/x/text/unicode/norm"
	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/where"
)

// A trigger's defaults. Debounce and concurrency are those for changes to files.
const (
	DefaultDebounce    = 300 * time.Millisecond
	DefaultConcurrency = 4
	DefaultRetries     = 3
	DefaultBackoff     = time.Second

	maxConcurrency = 64
	maxRetries     = 1000
)

var (
	fileEvents   = []string{"add", "change", "unlink", "move"}
	systemEvents = []string{"system.action_failed", "system.action_succeeded", "system.conflict", "system.resolved", "system.trigger_loop"}
)

// TriggerEntry is a trigger as it is written. Its values are loosely typed, so that a wrong one costs only this entry.
type TriggerEntry struct {
	Name        string    `yaml:"name"`
	On          OneOrMore `yaml:"on"`
	Path        OneOrMore `yaml:"path"`
	Where       string    `yaml:"where"`
	Cron        string    `yaml:"cron"`
	Action      string    `yaml:"action"`
	Args        yaml.Node `yaml:"args"`
	As          string    `yaml:"as"`
	Debounce    string    `yaml:"debounce"`
	Concurrency string    `yaml:"concurrency"`
	Retries     string    `yaml:"retries"`
	Backoff     string    `yaml:"backoff"`
	Agent       string    `yaml:"agent"`
	Prompt      string    `yaml:"prompt"`
}

// OneOrMore is a list that may be written as its only item.
type OneOrMore []string

// UnmarshalYAML implements yaml.Unmarshaler.
func (list *OneOrMore) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode {
		return node.Decode((*[]string)(list))
	} else if node.Value != "" {
		*list = OneOrMore{node.Value}
	}
	return nil
}

// Selection is the events that a trigger is for.
type Selection struct {
	// On has types of event, and globs of them.
	On []string `json:"on,omitempty"`
	// Paths are as a Rule's. With none, any will do.
	Paths []string `json:"paths,omitempty"`
}

// Covers reports whether Paths admit name, which is "" for an event that has no path.
func (s Selection) Covers(name string) bool {
	name = norm.NFC.String(name)
	return len(s.Paths) == 0 || name != "" && slices.ContainsFunc(s.Paths, func(pattern string) bool { return Rule{Path: pattern}.covers(name) })
}

// Wants reports whether On admits a type of event.
func (s Selection) Wants(kind string) bool {
	return slices.ContainsFunc(s.On, func(pattern string) bool { return matchesType(pattern, kind) })
}

func matchesType(pattern, kind string) bool {
	matches, _ := path.Match(pattern, kind)
	return matches
}

// Trigger is an entry that is right, with its defaults filled in.
type Trigger struct {
	Name string
	Selection
	Where string
	// Filter is Where, compiled, or nil.
	Filter *where.Expression
	Cron   string
	// Schedule is Cron, parsed, or nil.
	Schedule cron.Schedule
	Action   string
	// Args is a JSON object, or nil.
	Args json.RawMessage
	// As is an actor's full name.
	As       string
	Debounce time.Duration
	// MergesEvents says that Debounce applies to emitted events too, each of which otherwise has its own run.
	MergesEvents         bool
	Concurrency, Retries int
	Backoff              time.Duration
}

// ActiveTriggers are those that are right and start an action, in the file's order.
func (s *Settings) ActiveTriggers() []Trigger { return s.triggers }

func (e TriggerEntry) startsAgent() bool { return e.Agent != "" || e.Prompt != "" }

func (s *Settings) vetTriggers(node *yaml.Node) {
	nodes := itemsOf(node, len(s.Triggers))
	named, taken := map[string]bool{}, map[string]bool{}
	for _, entry := range s.Triggers {
		named[entry.Name] = true
	}
	for i, entry := range s.Triggers {
		if entry.startsAgent() && entry.Action == "" {
			continue
		}
		at, name := nodes[i], cmp.Or(entry.Name, entry.Action)
		for n := 2; entry.Name == "" && name != "" && (named[name] || taken[name]); n++ {
			name = entry.Action + "-" + strconv.Itoa(n)
		}
		t, err := entry.trigger(name)
		if err == nil && taken[name] {
			err = wrongValue("name", "another trigger is called %s", name)
		}
		if mistake, ok := errors.AsType[*valueError](err); ok {
			s.report(child(at, mistake.key), "%s", mistake.reason)
		} else {
			s.triggers = append(s.triggers, t)
		}
		taken[name] = true // also by one that is wrong, so that a slip does not rename the others
	}
}

type valueError struct{ key, reason string }

func (e *valueError) Error() string { return e.reason }

func wrongValue(key, format string, args ...any) error {
	return &valueError{key, fmt.Sprintf(format, args...)}
}

func (e TriggerEntry) trigger(name string) (Trigger, error) {
	t := Trigger{
		Name: name, Where: strings.TrimSpace(e.Where), Cron: strings.TrimSpace(e.Cron), Action: e.Action,
		Debounce: DefaultDebounce, MergesEvents: e.Debounce != "", Concurrency: 1, Retries: DefaultRetries, Backoff: DefaultBackoff,
	}
	if err := cmp.Or(t.readTarget(e), t.readSelection(e), t.readWhere(), t.readCron()); err != nil {
		return t, err
	}
	if slices.ContainsFunc(fileEvents, t.Wants) {
		t.Concurrency = DefaultConcurrency
	}
	err := cmp.Or(
		readDuration(&t.Debounce, "debounce", e.Debounce), readDuration(&t.Backoff, "backoff", e.Backoff),
		readCount(&t.Concurrency, "concurrency", e.Concurrency, 1, maxConcurrency), readCount(&t.Retries, "retries", e.Retries, 0, maxRetries),
	)
	t.MergesEvents = t.MergesEvents && t.Debounce > 0
	return t, err
}

func (t *Trigger) readTarget(e TriggerEntry) (err error) {
	var isActor bool
	switch t.As, isActor = spell.Actor(cmp.Or(e.As, "agent:"+e.Action)); {
	case e.Action == "":
		return wrongValue("action", "a trigger needs an action, as in `action: file_it`")
	case e.startsAgent():
		return wrongValue("action", "a trigger starts an action or an agent, not both")
	case !IsActionName(e.Action):
		return wrongValue("action", "a trigger names its action without the directory or the extension, and not as %q", e.Action)
	case e.Name != "" && !IsActionName(e.Name):
		return wrongValue("name", "%q cannot name a trigger; use letters, digits, _ and -", e.Name)
	case !isActor || e.As == "system":
		return wrongValue("as", "%q is not an actor; use user, user:NAME, agent:NAME, or a bare NAME for an agent", e.As)
	case e.Args.IsZero() || e.Args.Tag == "!!null":
		return nil
	}
	if t.Args, err = document.NodeJSON(&e.Args); err != nil {
		return wrongValue("args", "args cannot be read: %v", err)
	} else if t.Args[0] != '{' {
		return wrongValue("args", "args must be keys with values, such as {folder: archive}")
	}
	return nil
}

func (t *Trigger) readSelection(e TriggerEntry) error {
	t.On, t.Paths = slices.Clone(e.On), slices.Clone(e.Path)
	switch isNarrowed := len(t.Paths) > 0 || t.Where != ""; {
	case t.On != nil && len(t.On) == 0, t.Paths != nil && len(t.Paths) == 0:
		return wrongValue("on", "an empty list selects nothing; fill it in, or leave its key out")
	case len(t.On) > 0:
	case t.Cron != "" && isNarrowed:
		return wrongValue("cron", "path and where choose among events, and cron has none; add `on`, or take them out")
	case isNarrowed:
		t.On = []string{"add", "change"}
	case t.Cron == "":
		return wrongValue("on", "a trigger needs `on` or `cron`, as in `on: add`")
	}
	for i, kind := range t.On {
		if kind == "conflict" || kind == "resolved" {
			t.On[i] = "system." + kind
		} else if !isEventPattern(kind) {
			known := slices.Concat(fileEvents, []string{"conflict", "resolved", "app.NAME"}, systemEvents)
			return wrongValue("on", "unknown event %q; the nearest is %q, of %s", kind, spell.Nearest(kind, known), strings.Join(known, ", "))
		}
	}
	for i, pattern := range t.Paths {
		rule := Rule{Path: pattern, Policy: policies[0]}
		if rule.normalise() != "" {
			return wrongValue("path", "%.200q is not a valid pattern of paths in the workspace; for an exception, use where", pattern)
		}
		t.Paths[i] = rule.Path
	}
	return nil
}

func isEventPattern(pattern string) bool {
	if strings.HasPrefix(pattern, "app.") {
		return spell.IsEventName(strings.ReplaceAll(pattern, "*", "x"))
	}
	return slices.Contains(fileEvents, pattern) ||
		strings.HasPrefix(pattern, "system.") && slices.ContainsFunc(systemEvents, func(kind string) bool { return matchesType(pattern, kind) })
}

func (t *Trigger) readWhere() (err error) {
	if t.Where != "" {
		t.Filter, err = where.Compile(t.Where)
	}
	if mistake, ok := errors.AsType[*where.Error](err); ok {
		return wrongValue("where", "where is wrong at column %d: %s", mistake.Column, mistake.Reason)
	}
	return nil
}

func (t *Trigger) readCron() (err error) {
	if t.Cron == "" {
		return nil
	}
	// The parser panics on a time zone with no space after it, and takes a negative interval for a second.
	if t.Schedule, err = cron.ParseStandard(strings.Join(strings.Fields(t.Cron), " ") + spaceAfterZone(t.Cron)); err == nil && strings.Contains(t.Cron, "@every -") {
		err = errors.New("the interval is negative")
	}
	if err != nil {
		return wrongValue("cron", `%q is not a schedule such as "0 7 * * *", "@hourly" or "@every 10m": %v`, t.Cron, err)
	} else if t.Schedule.Next(time.Now()).IsZero() {
		return wrongValue("cron", "the schedule %q never comes", t.Cron)
	}
	return nil
}

// spaceAfterZone is "" unless a time zone comes first, after which the parser trims spaces.
func spaceAfterZone(schedule string) string {
	if strings.HasPrefix(strings.TrimPrefix(schedule, "CRON_"), "TZ=") {
		return " "
	}
	return ""
}

func readDuration(into *time.Duration, key, text string) error {
	if text == "" {
		return nil
	}
	d, ok := spell.Duration(text)
	if *into = d; !ok || d < 0 {
		return wrongValue(key, "%s must be a duration with a unit, such as 500ms or 1m, and not %q", key, text)
	}
	return nil
}

func readCount(into *int, key, text string, least, most int) (err error) {
	if text == "" {
		return nil
	}
	if *into, err = strconv.Atoi(text); err != nil || *into < least || *into > most {
		return wrongValue(key, "%s must be a number from %d to %d, and not %q", key, least, most, text)
	}
	return nil
}
