package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const searchesPerRun = 7

func (b *bench) rare() []row {
	return b.search("Rare literal", []string{"-F", b.rareString}, must(1.0/20), aim(1.0/100))
}

func (b *bench) common() []row {
	return b.search("Common word, all files listed", []string{"-l", "the"}, must(1), aim(0.5))
}

func (b *bench) search(what string, args []string, targets ...target) []row {
	d, err := b.serve(b.whole, false)
	if err == nil {
		defer d.stop()
		err = d.settle()
	}
	var ours, theirs []byte
	tandem := unless(err, func() (sample, error) { return b.timed(d.command(append([]string{"grep"}, args...)...), &ours) })
	ripgrep := b.peers.ripgrep.probe(func() (sample, error) { return b.timed(b.ripgrep(args...), &theirs) })
	b.alternate(1, tandem, ripgrep) // to warm up
	s := b.alternate(b.runs*searchesPerRun, tandem, ripgrep)
	if cmp.Or(s[0].err, s[1].err) == nil {
		s[0].err = sameMatches(string(ours), string(theirs))
	}
	if s[0].err == nil {
		what += fmt.Sprintf(" (%d found)", len(matches(string(ours))))
	}
	return []row{versus(what, "ms", s[0].figure(0), "ripgrep", s[1].figure(0), targets...)}
}

func (b *bench) timed(c command, out *[]byte) (sample, error) {
	printed, took, err := b.output(c)
	*out = printed
	return sample{took}, err
}

// matches are sorted, since ripgrep prints in no fixed order.
func matches(output string) (lines []string) {
	for line := range strings.Lines(output) {
		lines = append(lines, strings.TrimRight(strings.TrimPrefix(line, "./"), "\r\n"))
	}
	slices.Sort(lines)
	return lines
}

func sameMatches(tandem, ripgrep string) error {
	ours, theirs := matches(tandem), matches(ripgrep)
	if slices.Equal(ours, theirs) {
		return nil
	}
	i := 0
	for i < min(len(ours), len(theirs)) && ours[i] == theirs[i] {
		i++
	}
	return fmt.Errorf("ripgrep has %d matches and Tandem %d; they part at %.200q and %.200q",
		len(theirs), len(ours), append(theirs, "")[i], append(ours, "")[i])
}
