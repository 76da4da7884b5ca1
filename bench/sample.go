package main

import (
	"cmp"
	"context"
	"slices"
)

// sample is the values that one attempt yields, such as memory now and at its peak.
type sample []float64

type probe func() (sample, error)

// series is a probe's samples, or why there are none to be trusted.
type series struct {
	samples []sample
	err     error
}

// unless is run, or a probe that fails because its preparation did.
func unless(err error, run probe) probe {
	if err != nil {
		return func() (sample, error) { return nil, err }
	}
	return run
}

// alternate runs the probes in turn, so that a busy spell hits all alike, and
// starts each round with another. A probe that fails drops out.
func (b *bench) alternate(rounds int, probes ...probe) []series {
	results := make([]series, len(probes))
	for round := range rounds {
		for turn := range probes {
			i := (round + turn) % len(probes)
			r := &results[i]
			if r.err = cmp.Or(r.err, context.Cause(b.ctx)); r.err == nil {
				var s sample
				s, r.err = probes[i]()
				r.samples = append(r.samples, s)
			}
		}
	}
	return results
}

// once is for a measure that is long enough to need no repeating.
func once(s sample, err error) series { return series{[]sample{s}, err} }

// figure sums up the i-th value of the samples.
func (s series) figure(i int) figure {
	if s.err != nil {
		return figure{err: s.err}
	}
	var values []float64
	for _, sample := range s.samples {
		values = append(values, sample[i])
	}
	return figure{Median: median(values), Min: slices.Min(values), Max: slices.Max(values), Samples: len(values)}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
