package main

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"strings"
)

const (
	guardFiles    = 1000
	minNoteSize   = 500
	guardRounds   = 10
	catsPerSample = 10
	// endOfLine is what a shell prints after each line that succeeds.
	endOfLine = "end-of-line"
)

// shell is a bash that is given one line at a time, so that its own start is not measured.
type shell struct{ *child }

func (b *bench) shell(c command) (shell, error) {
	p, err := b.start(c)
	if err != nil {
		return shell{}, err
	}
	_, err = shell{p}.time("true", 0)
	return shell{p}, err
}

// time takes the milliseconds of a line, which must print at least so many bytes.
func (s shell) time(line string, atLeast int) (sample, error) {
	began, printed := s.elapsed(), 0
	if _, err := fmt.Fprintf(s.stdin, "%s && echo %s || exit\n", line, endOfLine); err != nil {
		return nil, s.failed(err)
	}
	for {
		got, err := s.line()
		if err != nil {
			return nil, err
		}
		if printed += len(got); bytes.HasSuffix(got, []byte(endOfLine+"\n")) {
			break
		}
	}
	if printed < atLeast {
		return nil, fmt.Errorf("%s printed %d bytes, not %d", line, printed, atLeast)
	}
	return sample{s.elapsed() - began}, nil
}

func (b *bench) guard() []row {
	var d *daemon
	var inView, plain shell
	paths, err := workFiles(b.whole, guardFiles)
	if err == nil {
		d, err = b.serve(b.whole, false)
	}
	if err == nil {
		defer d.stop()
		err = d.settle()
	}
	run := func(program ...string) command {
		return d.command(append([]string{"--as", "bench", "run", "--require-guard", "--"}, program...)...)
	}
	if err == nil {
		if plain, err = b.shell(command{dir: b.whole, args: []string{"bash"}}); plain.child != nil {
			defer plain.stop()
		}
	}
	viewErr := err
	if err == nil {
		if inView, viewErr = b.shell(run("bash")); viewErr == nil {
			defer inView.stop()
		} else if inView.child != nil && bytes.Contains(inView.stderr.Bytes(), []byte("no guarded view")) {
			progress("There can be no guarded view here. On Debian: apt-get install fuse3")
			viewErr = errMissing
		}
	}
	one := cmp.Or(paths...)
	all := strings.TrimSuffix(path.Dir(one), "0") + "*/*.md"
	for _, s := range []shell{plain, inView} { // the listing is not what is measured
		if err == nil && (s == plain || viewErr == nil) {
			_, err = s.time(fmt.Sprintf(`notes=(%s) && test $(cat "${notes[@]}" | wc -c) -gt %d`, all, guardFiles*minNoteSize), 0)
		}
	}
	viewErr = cmp.Or(err, viewErr)
	compare := func(what string, line func() string, atLeast, rounds int, targets ...target) row {
		in := func(s shell) probe { return func() (sample, error) { return s.time(line(), atLeast) } }
		probes := []probe{unless(viewErr, in(inView)), unless(err, in(plain))}
		b.alternate(1, probes...) // to warm up
		s := b.alternate(b.runs*rounds, probes...)
		return versus("Guarded: "+what, "ms", s[0].figure(0), "the plain folder", s[1].figure(0), targets...)
	}
	fixed := func(line string) func() string { return func() string { return line } }
	rows := []row{
		compare("cat of one file, as a whole process", fixed("cat "+one), minNoteSize, guardRounds*catsPerSample, must(2)),
		compare("cat of 1,000 files", fixed(`cat "${notes[@]}" > /dev/null`), 0, guardRounds, must(10)),
		compare("a note read and written back", func() string {
			return fmt.Sprintf(`c=$(cat %[1]s) && printf '%%s\n%[2]d\n' "$c" > %[1]s`, one, lastNumber.Add(1))
		}, 0, guardRounds),
	}
	started := b.alternate(b.runs*guardRounds, unless(viewErr, func() (sample, error) { return b.timed(run("cat", one), new([]byte)) }))
	return append(rows, alone("Guarded: `tandem run -- cat`, with the mount and the unmount", "ms", started[0].figure(0)))
}
