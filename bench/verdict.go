package main

import (
	"errors"
	"strings"
)

const (
	met         = "met"
	missed      = "missed"
	failed      = "failed"
	notMeasured = "not measured"
)

// figure has no samples if nothing was measured.
type figure struct {
	Median  float64 `json:"median"`
	Min     float64 `json:"min"`
	Max     float64 `json:"max"`
	Samples int     `json:"samples"`
	err     error
}

// IsZero keeps what was not measured out of the JSON.
func (f figure) IsZero() bool { return f.Samples == 0 }

// target is an upper bound: on the ratio, or in a row with no peer on Tandem's figure.
type target struct {
	Level   string  `json:"level"`
	AtMost  float64 `json:"at_most"`
	Verdict string  `json:"verdict"`
}

func must(atMost float64) target { return target{Level: "must", AtMost: atMost} }
func aim(atMost float64) target  { return target{Level: "aim", AtMost: atMost} }

type row struct {
	Measure  string   `json:"measure"`
	What     string   `json:"what"`
	Unit     string   `json:"unit"`
	Tandem   figure   `json:"tandem,omitzero"`
	PeerName string   `json:"peer_name,omitempty"`
	Peer     figure   `json:"peer,omitzero"`
	Ratio    float64  `json:"ratio,omitempty"` // Tandem's over the peer's, so less is better
	Targets  []target `json:"targets,omitempty"`
	Error    string   `json:"error,omitempty"`
}

func alone(what, unit string, tandem figure, targets ...target) row {
	return row{What: what, Unit: unit, Tandem: tandem, Targets: targets}
}

func versus(what, unit string, tandem figure, peerName string, peer figure, targets ...target) row {
	return row{What: what, Unit: unit, Tandem: tandem, PeerName: peerName, Peer: peer, Targets: targets}
}

// judged fills in the ratio, the verdicts and the error.
func (r row) judged() row {
	for _, err := range []error{r.Peer.err, r.Tandem.err} {
		if err != nil && !errors.Is(err, errMissing) {
			r.Error = strings.TrimSpace(err.Error())
		}
	}
	value := r.Tandem.Median
	if r.Tandem.err == nil && r.Peer.Median > 0 {
		r.Ratio = value / r.Peer.Median
		value = r.Ratio
	}
	for i := range r.Targets {
		switch t := &r.Targets[i]; {
		case r.Error != "":
			t.Verdict = failed
		case r.PeerName != "" && r.Ratio == 0:
			t.Verdict = notMeasured
		case value <= t.AtMost:
			t.Verdict = met
		default:
			t.Verdict = missed
		}
	}
	return r
}
