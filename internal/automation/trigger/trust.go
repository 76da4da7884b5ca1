package trigger

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

const keyPrefix = "trigger:"

// Asked is the ops.Asker of triggers.
func Asked(ws *workspace.Workspace) []trust.Item { return itemsOf(triggersIn(ws.Settings())) }

func itemsOf(triggers []config.Trigger) (items []trust.Item) {
	for _, t := range triggers {
		var text strings.Builder
		for _, line := range [][2]string{
			{"on", strings.Join(t.On, ", ")}, {"path", quoted(t.Paths)}, {"where", t.Where}, {"cron", t.Cron},
			{"action", t.Action}, {"args", string(t.Args)}, {"as", t.As}, {"debounce", t.Debounce.String()},
			{"concurrency", fmt.Sprint(t.Concurrency)}, {"retries", fmt.Sprint(t.Retries)}, {"backoff", t.Backoff.String()},
		} {
			if line[1] != "" { // a value cannot pose as the next key
				fmt.Fprintf(&text, "%s: %s\n", line[0], strings.ReplaceAll(line[1], "\n", "\n  "))
			}
		}
		items = append(items, trust.Item{Key: keyPrefix + t.Name, What: fmt.Sprintf("run %s %s, as %s", t.Action, occasion(t), t.As), Text: text.String()})
	}
	return items
}

func quoted(patterns []string) string {
	if len(patterns) == 0 {
		return ""
	}
	return fmt.Sprintf("%q", patterns)
}

// occasion says when a trigger fires, as in "on add in inbox/**".
func occasion(t config.Trigger) string {
	var words []string
	if len(t.On) > 0 {
		words = append(words, "on", strings.Join(t.On, " or "))
	}
	if len(t.Paths) > 0 {
		words = append(words, "in", spell.Printable(strings.Join(t.Paths, " or ")))
	}
	if t.Where != "" {
		words = append(words, "where", oneLine(t.Where))
	}
	if t.Cron != "" && len(t.On) > 0 {
		words = append(words, "and")
	}
	if t.Cron != "" {
		words = append(words, "by the schedule", oneLine(t.Cron))
	}
	return strings.Join(words, " ")
}

// Begin is the ops.Beginner of triggers. It puts the cursor of each new one at the present, with or without a daemon.
func (s *Service) Begin(ctx context.Context, ws *workspace.Workspace, before, after trust.Ledger) error {
	ofTriggers := func(l trust.Ledger) []trust.Item {
		return slices.DeleteFunc(l.Items(), func(item trust.Item) bool { return !strings.HasPrefix(item.Key, keyPrefix) })
	}
	if slices.Equal(ofTriggers(before), ofTriggers(after)) {
		return nil
	}
	// What is in the folder must be recorded before the cursor, and whatever comes next must not pass for the first snapshot.
	if _, err := ws.Status(ctx, true); err != nil {
		return err
	}
	return s.with(ws, func(e *engine) error {
		e.lanes = carriedOver(e.lanes, ofTriggers(before), ofTriggers(after))
		for i, t := range e.triggers {
			if after.Allows(e.items[i]) {
				e.begin(t)
			}
		}
		return e.commit()
	})
}

// carriedOver gives each trigger the lane that it had. One that is unchanged is known by its text
// before its name, since the names of those that share an action follow from their order.
func carriedOver(lanes map[string]*lane, before, after []trust.Item) map[string]*lane {
	kept, left := map[string]*lane{}, maps.Clone(lanes)
	for _, isSame := range []func(a, b trust.Item) bool{
		func(a, b trust.Item) bool { return a.Key == b.Key && a.Text == b.Text },
		func(a, b trust.Item) bool { return a.Text == b.Text },
		func(a, b trust.Item) bool { return a.Key == b.Key },
	} {
		for _, item := range after {
			for _, old := range before {
				from, to := strings.TrimPrefix(old.Key, keyPrefix), strings.TrimPrefix(item.Key, keyPrefix)
				if left[from] != nil && kept[to] == nil && isSame(old, item) {
					kept[to], left[from] = left[from], nil
				}
			}
		}
	}
	return kept
}

// begin leaves an edited trigger its deliveries, as far as it still selects them.
func (e *engine) begin(t config.Trigger) {
	l := e.lanes[t.Name]
	if l == nil {
		e.lanes[t.Name] = e.newLane(t)
		return
	}
	l.follow(t)
	l.discard(func(d *delivery) bool {
		if d.Type == cronEvent {
			return t.Cron == ""
		}
		return !t.Wants(string(d.Type)) || d.Type != workspace.EventMove && !t.Covers(d.Path)
	})
	if _, latest := e.ws.Position(); !reflect.DeepEqual(l.Trusted, t.Selection) {
		l.Earlier, l.Trusted = append(l.Earlier, period{l.Trusted, latest}), t.Selection
	}
}

// commit is for a change that somebody has asked for, and is waiting to hear of.
func (e *engine) commit() error {
	e.nudge()
	if err := e.save(); err != nil {
		return ops.Errorf(workspace.IOError, "Check its permissions and free space.", "cannot write to %s: %v", e.ws.StateDir(), err)
	}
	return nil
}
