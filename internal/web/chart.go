package web

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// chartActors is how many actors the legend names.
const chartActors = 8

type span struct {
	Name, Label string
	step        time.Duration
	steps       int
	layout      string
}

// spans are the times that a chart can cover, the shortest first.
var spans = []span{
	{"1h", "the last hour", 2 * time.Minute, 30, "15:04"},
	{"24h", "the last 24 hours", time.Hour, 24, "Mon 15:04"},
	{"7d", "the last 7 days", 6 * time.Hour, 28, "Mon 15:04"},
	{"30d", "the last 30 days", 24 * time.Hour, 30, "2 Jan"},
}

// start makes the last step the one that now is in, and begin at a round local time.
func (s span) start(now time.Time) time.Time {
	midnight := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, now.Location())
	return midnight.Add(now.Sub(midnight).Truncate(s.step) - time.Duration(s.steps-1)*s.step)
}

// chart is stacked bars of changes by actor. Lengths are percentages of its box.
type chart struct {
	Span        span
	Choices     []chartChoice
	Bars        []bar
	Actors      []workspace.ActorActivity
	MoreActors  int
	Total, Most int
	Start       string
}

type chartChoice struct {
	span
	URL string
}

type bar struct {
	X, Width float64
	Label    string
	Parts    []barPart
}

type barPart struct {
	Actor     string
	Y, Height float64
}

func (v *visit) chart(actor string) (*chart, error) {
	now := time.Now()
	counted := func(s span) (*ops.ActivityResult, error) {
		return run[ops.ActivityResult](v, "activity", ops.ActivityArgs{
			FilterArgs: ops.FilterArgs{Actor: actor, Since: s.start(now).Format(time.RFC3339)}, Step: s.step.String(),
		})
	}
	chosen := slices.IndexFunc(spans, func(s span) bool { return s.Name == v.query.Get("span") })
	if chosen < 0 { // the shortest that misses nothing
		all, err := counted(spans[len(spans)-1])
		if err != nil {
			return nil, err
		}
		chosen = max(0, slices.IndexFunc(spans, func(s span) bool {
			return !slices.ContainsFunc(all.Actors, func(a workspace.ActorActivity) bool { return a.First.Before(s.start(now)) })
		}))
	}
	result, err := counted(spans[chosen])
	if err != nil {
		return nil, err
	}
	c := v.drawChart(spans[chosen], result)
	for _, s := range spans {
		c.Choices = append(c.Choices, chartChoice{s, link(v.request.URL.Path, "actor", actor, "span", s.Name)})
	}
	return c, nil
}

func (v visitor) drawChart(s span, activity *ops.ActivityResult) *chart {
	shown := min(len(activity.Actors), chartActors)
	c := &chart{Span: s, Actors: activity.Actors[:shown], MoreActors: len(activity.Actors) - shown, Start: activity.Steps[0].Local().Format(s.layout)}
	totals := make([]int, len(activity.Steps))
	for _, share := range activity.Actors {
		for i, count := range share.Counts {
			totals[i] += count
		}
		c.Total += share.Changes
	}
	c.Most = slices.Max(totals)
	slot := 100 / float64(len(totals))
	for i, at := range activity.Steps {
		b, top, said := bar{X: (float64(i) + .14) * slot, Width: .72 * slot}, 100.0, []string{at.Local().Format(s.layout)}
		for _, share := range activity.Actors {
			if share.Counts[i] == 0 {
				continue
			}
			// One change beside a thousand is still a visible bar.
			height := max(100*float64(totals[i])/float64(c.Most), 5) * float64(share.Counts[i]) / float64(totals[i])
			top -= height
			b.Parts, said = append(b.Parts, barPart{share.Actor, top, height}), append(said, fmt.Sprintf("%s: %s", v.nameOf(share.Actor), number(share.Counts[i])))
		}
		b.Label = strings.Join(said, "\n")
		c.Bars = append(c.Bars, b)
	}
	return c
}
