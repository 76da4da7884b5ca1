package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

type report struct {
	Folder  string  `json:"folder"`
	Files   int     `json:"files"`
	Runs    int     `json:"runs"`
	Machine machine `json:"machine"`
	Peers   []peer  `json:"peers"`
	Rows    []row   `json:"rows"`
}

func (r report) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(r)
	}
	lines := []string{"| Measure | Tandem | Peer | Peer's figure | Ratio | Target, at most |", "|---|--:|---|--:|--:|---|"}
	for _, row := range r.Rows {
		lines = append(lines, "| "+strings.Join(row.cells(), " | ")+" |")
	}
	var versions []string
	for _, p := range r.Peers {
		versions = append(versions, p.Name+" "+cmp.Or(p.Version, errMissing.Error()))
	}
	_, err := fmt.Fprintf(w, "%s\n\nFolder: %d files, %s. Runs: %d. Figures are medians, and a ratio is Tandem's over the peer's.\nMachine: %s, %d cores, %s, %s.\nPeers: %s.\n",
		strings.Join(lines, "\n"), r.Files, r.Folder, r.Runs, r.Machine.CPU, r.Machine.Cores, r.Machine.OS, r.Machine.FileSystem, strings.Join(versions, ", "))
	return err
}

// failure says why rows failed. A missed target is a result, and no failure.
func (r report) failure() error {
	var errs []error
	for _, row := range r.Rows {
		if row.Error != "" {
			errs = append(errs, fmt.Errorf("%q failed: %s", row.What, row.Error))
		}
	}
	return errors.Join(errs...)
}

func (r row) cells() []string {
	peer, ratio, unit := "", "", " "+r.Unit
	if r.PeerName != "" {
		peer, unit = r.Peer.text(r.Unit), "×"
	}
	if r.Ratio > 0 {
		ratio = number(r.Ratio) + "×"
	}
	var targets []string
	for _, t := range r.Targets {
		targets = append(targets, fmt.Sprintf("%s %g%s: %s", t.Level, t.AtMost, unit, t.Verdict))
	}
	return []string{r.What, r.Tandem.text(r.Unit), r.PeerName, peer, ratio, strings.Join(targets, "; ")}
}

func (f figure) text(unit string) string {
	switch {
	case errors.Is(f.err, errMissing):
		return notMeasured
	case f.err != nil:
		return failed
	}
	return number(f.Median) + " " + unit
}

// number has three digits, or more before the point.
func number(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}
