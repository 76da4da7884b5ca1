package telemetry

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/tracking"
	"github.com/tandem/tandem/workspace"
)

const (
	fromEnvironment = "environment"
	fromSettings    = "settings"

	forwardVariable     = "TRACKING_FORWARD"
	forwardGlobVariable = "TRACKING_FORWARD_GLOB"
)

// plan is what is on: what the environment asks for, and over that what the settings do, if they are trusted.
type plan struct {
	destinations []*destination
	// forward is nil if workspace events are not forwarded.
	forward *ops.TrackingForward
	// waiting says that the settings ask for something, and are not trusted.
	waiting  bool
	warnings workspace.Warnings
}

type destination struct {
	tracking.Provider
	from string
}

func makePlan(settings config.Tracking, trusted bool, getenv func(string) string) *plan {
	p := &plan{waiting: !trusted && settings != config.Tracking{}}
	providers, err := tracking.ProvidersFromEnv(getenv)
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			p.warn(strings.TrimSpace(line))
		}
	}
	for _, provider := range providers {
		p.destinations = append(p.destinations, &destination{provider, fromEnvironment})
	}
	for _, w := range wishesOf(settings) {
		if !trusted {
			// Otherwise a project in the EU would have its events sent to the US until the next `tandem trust`.
			if w.movesUsualKey(getenv) && p.remove(w.name) {
				p.warnings = append(p.warnings, trackingWarning("tracking_setup", w.name+" is off, since tandem.yaml names a host for its key and is not trusted",
					"Run `tandem trust`, or set "+usualVariable(w.name, "host")+"."))
			}
			continue
		}
		p.remove(w.name)
		if provider, err := w.provider(getenv); err != nil {
			p.warn(fmt.Sprintf("tracking.%s in %s is off: %v", w.name, config.FileName, err))
		} else {
			p.destinations = append(p.destinations, &destination{provider, fromSettings})
		}
	}
	if trusted && settings.Forward != nil {
		p.setForward(*settings.Forward, fromSettings)
	} else if forward, ok := forwardOf(getenv); ok {
		if err := forward.Check(); err != nil {
			p.warn(fmt.Sprintf("%s is set, but %v", forwardVariable, err))
		} else {
			p.setForward(forward, fromEnvironment)
		}
	}
	return p
}

func (p *plan) remove(name string) (wasOn bool) {
	before := len(p.destinations)
	p.destinations = slices.DeleteFunc(p.destinations, func(d *destination) bool { return d.Name() == name })
	return len(p.destinations) < before
}

func forwardOf(getenv func(string) string) (f config.Forward, ok bool) {
	switch types := strings.TrimSpace(getenv(forwardVariable)); strings.ToLower(types) {
	case "", "0", "false", "off":
		return f, false
	case "1", "true", "on", "all":
	default:
		f.Types = strings.Fields(strings.ReplaceAll(types, ",", " "))
	}
	if glob := getenv(forwardGlobVariable); glob != "" {
		f.Paths = []string{glob}
	}
	return f, true
}

func (p *plan) setForward(f config.Forward, from string) {
	if len(p.destinations) == 0 {
		p.warn("workspace events are to be forwarded, but no tracking provider is on")
		return
	}
	p.forward = &ops.TrackingForward{From: from, Types: f.Types, Paths: f.Paths}
	if len(f.Types) == 0 {
		p.forward.Types = []string{"*"}
	}
}

func (p *plan) warn(message string) {
	p.warnings = append(p.warnings, trackingWarning("tracking_setup", message,
		"Correct that. A daemon has the variables that it was started with, so restart it after changing one."))
}

func trackingWarning(kind, message, fix string) workspace.Warning {
	return workspace.Warning{Type: kind, Severity: index.SeverityWarning, Message: message, SuggestedFix: fix}
}

// has reports whether p sends to the same place as d, with the same keys.
func (p *plan) has(d *destination) bool {
	return slices.ContainsFunc(p.destinations, func(own *destination) bool { return reflect.DeepEqual(own.Provider, d.Provider) })
}

// status joins the plan with a client's counts.
func (p *plan) status(stats []tracking.Stats) *ops.TrackingStatus {
	status := &ops.TrackingStatus{Providers: []ops.TrackingProvider{}, Forward: p.forward}
	for _, d := range p.destinations {
		counts := tracking.Stats{Provider: d.Name()}
		if i := slices.IndexFunc(stats, func(s tracking.Stats) bool { return s.Provider == d.Name() }); i >= 0 {
			counts = stats[i]
		}
		status.Providers = append(status.Providers, ops.TrackingProvider{Stats: counts, From: d.from, To: fmt.Sprint(d.Provider)})
	}
	return status
}

// whyOff is the warning for an event that had nowhere to go.
func (p *plan) whyOff() workspace.Warning {
	fix := "Set POSTHOG_API_KEY, MIXPANEL_TOKEN, AMPLITUDE_API_KEY or TRACKING_WEBHOOK_URL, for the daemon if one runs. " +
		"Or add `tracking` to tandem.yaml, and run `tandem trust`."
	if p.waiting {
		fix = "The `tracking` of tandem.yaml waits for the owner's `tandem trust`."
	}
	return trackingWarning("tracking_off", "no tracking provider is on, so nothing was sent", fix)
}
