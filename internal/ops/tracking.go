package ops

import "github.com/tandem/tandem/tracking"

// TrackingStatus is where tracking events go.
type TrackingStatus struct {
	Providers []TrackingProvider `json:"providers" help:"those that are on"`
	Forward   *TrackingForward   `json:"forward,omitempty" help:"the workspace events that a daemon forwards, if any"`
}

// TrackingProvider has the counts since the daemon turned it on.
type TrackingProvider struct {
	tracking.Stats
	From string `json:"from" help:"environment or settings"`
	To   string `json:"to" help:"its address, without a path or a login"`
}

// TrackingForward selects workspace events.
type TrackingForward struct {
	From  string   `json:"from" help:"environment or settings"`
	Types []string `json:"types"`
	Paths []string `json:"paths,omitempty"`
}
