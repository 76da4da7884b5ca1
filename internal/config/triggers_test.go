package config

import (
	"slices"
	"strings"
	"testing"
)

func TestAWrongTriggerCostsOnlyItself(t *testing.T) {
	for entry, reason := range map[string]string{
		`{on: added, action: x}`: `the nearest is "add"`, `{on: system.failed, action: x}`: "unknown event", `{on: add, path: [], action: x}`: "empty list",
		`{action: x}`: "needs `on` or `cron`", `{on: add}`: "needs an action",
		`{on: add, action: actions/x.sh}`: "without the directory", `{on: add, action: x, agent: y}`: "not both",
		`{path: "[", action: x}`: "not a valid pattern", `{where: "a ==", action: x}`: "ends too soon",
		`{cron: "61 * * * *", action: x}`: "not a schedule", `{cron: "TZ=UTC", action: x}`: "not a schedule", `{cron: "@every -1s", action: x}`: "negative",
		`{cron: "TZ=Mars/Base @daily", action: x}`: "location", `{cron: "0 0 30 2 *", action: x}`: "never comes", `{cron: "@daily", path: a, action: x}`: "add `on`",
		`{on: add, action: x, args: [1]}`: "keys with values", `{on: add, action: x, as: system}`: "not an actor",
		`{on: add, action: x, debounce: 5}`: "with a unit", `{on: add, action: x, concurrency: 0}`: "from 1 to", `{on: add, action: x, retries: many}`: "from 0 to",
		`{on: add, action: x, name: good}`: "another trigger",
	} {
		settings, err := Parse([]byte("triggers:\n  - {name: good, on: add, action: a}\n  - " + entry + "\n"))
		if err != nil {
			t.Errorf("%s: %v", entry, err)
		} else if p := settings.Problems(); len(p) != 1 || p[0].Line != 3 || !strings.Contains(p[0].Reason, reason) || len(settings.ActiveTriggers()) != 1 {
			t.Errorf("%s: %+v, want %q", entry, p, reason)
		}
	}
}

func TestTriggersAreNamedAfterTheirActions(t *testing.T) {
	settings, err := Parse([]byte(`triggers: [{on: add, action: a}, {cron: "@daily", action: a}, {on: app.*, action: b}, {name: b, path: x, action: a}, {cron: "@daily", agent: c}]`))
	if err != nil || len(settings.Problems()) > 0 {
		t.Fatal(err, settings)
	}
	var names []string
	for _, trigger := range settings.ActiveTriggers() {
		names = append(names, trigger.Name+" "+trigger.As)
	}
	if want := []string{"a agent:a", "a-2 agent:a", "b-2 agent:b", "b agent:a"}; !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
}
