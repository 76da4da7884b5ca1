package telemetry

import (
	"fmt"
	"io"
	"strings"

	"github.com/VictoriaMetrics/metrics"
)

// family is one metric, with a series for each set of label values. The library keeps
// the series and has no help texts, so each family writes its own heading.
type family struct {
	name, kind, help string
	labels           []string
	set              *metrics.Set
}

func newFamily(name, kind, help string, labels ...string) *family {
	return &family{name: name, kind: kind, help: help, labels: labels, set: metrics.NewSet()}
}

// series takes a value for each label. They must come from a bounded set, since no series is ever dropped.
func (f *family) series(values []string) string {
	if len(f.labels) == 0 {
		return f.name
	}
	pairs := make([]string, len(f.labels))
	for i, label := range f.labels {
		pairs[i] = fmt.Sprintf("%s=%q", label, values[i])
	}
	return f.name + "{" + strings.Join(pairs, ",") + "}"
}

func (f *family) counter(values ...string) *metrics.Counter {
	return f.set.GetOrCreateCounter(f.series(values))
}

func (f *family) gauge(values ...string) *metrics.Gauge {
	return f.set.GetOrCreateGauge(f.series(values), nil)
}

func (f *family) histogram(bounds []float64, values ...string) *metrics.PrometheusHistogram {
	return f.set.GetOrCreatePrometheusHistogramExt(f.series(values), bounds)
}

func (f *family) write(w io.Writer) {
	writeHeading(w, f.name, f.kind, f.help)
	f.set.WritePrometheus(w)
}

func writeHeading(w io.Writer, name, kind, help string) {
	fmt.Fprintf(w, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
}

// writeGauge is for a single value that is read at the scrape.
func writeGauge[N int | uint64](w io.Writer, name, help string, value N) {
	writeHeading(w, name, "gauge", help)
	fmt.Fprintln(w, name, value)
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
