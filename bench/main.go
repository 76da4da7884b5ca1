// Bench measures Tandem and its peers side by side. Run it with `make bench`.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

type measure struct {
	name string
	run  func(*bench) []row
}

var measures = []measure{
	{"events", (*bench).events},
	{"rare", (*bench).rare},
	{"common", (*bench).common},
	{"cold", (*bench).cold},
	{"restart", (*bench).restart},
	{"memory", (*bench).memory},
	{"snapshot", (*bench).snapshot},
	{"write", (*bench).write},
	{"hooks", (*bench).hooks},
	{"guard", (*bench).guard},
	{"answer", (*bench).answer},
	{"idle", (*bench).idle},
	{"subscribers", (*bench).subscribers},
	{"scale", (*bench).scale},
}

type options struct {
	files, copies, runs             int
	folder, keep, only              string
	tandemPath, nodeDir, rareString string
	json                            bool
}

// bench is one run of the program. Its context ends every child.
type bench struct {
	options
	ctx     context.Context
	scratch string
	source  source
	whole   string // the folder that is measured
	peers   peers
}

func main() {
	var o options
	flag.IntVar(&o.files, "files", 100_000, "generate this many files")
	flag.StringVar(&o.folder, "folder", "", "measure copies of this `directory`, which is only read")
	flag.IntVar(&o.copies, "copies", 1, "how many copies of -folder")
	flag.StringVar(&o.keep, "keep", "", "keep the measured folder in this `directory`, and reuse it")
	flag.StringVar(&o.only, "only", "", "run only these `measures`, of "+strings.Join(measureNames(), ","))
	flag.IntVar(&o.runs, "runs", 3, "how often each measure is repeated")
	flag.StringVar(&o.rareString, "rare", planted, "the `literal` of the rare search")
	flag.StringVar(&o.tandemPath, "tandem", "bin/tandem", "the `binary` to measure")
	flag.StringVar(&o.nodeDir, "node-dir", "bench", "the `directory` with watch.js and node_modules")
	flag.BoolVar(&o.json, "json", false, "print JSON rather than Markdown")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a closed output must not skip the cleaning up
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) (err error) {
	chosen, err := choose(o.only)
	if err = cmp.Or(err, o.check()); err != nil {
		return err
	}
	b := &bench{options: o, ctx: ctx, source: generated(o.files)}
	if o.folder != "" {
		if b.source, err = copied(o.folder, o.copies); err != nil {
			return err
		}
	}
	// Beside the measured folder, so that state and folder are on one disk.
	if b.scratch, err = makeScratch(cmp.Or(o.keep, os.TempDir()), o.folder); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	b.findPeers()
	if b.whole, err = b.corpus(b.source.files); err != nil {
		return err
	}
	result := report{Folder: b.source.about, Files: b.source.files, Runs: o.runs, Machine: describeMachine(b.whole), Peers: b.peers.all()}
	for _, m := range chosen {
		progress("Measuring %s", m.name)
		for _, r := range m.run(b) {
			r.Measure = m.name
			result.Rows = append(result.Rows, r.judged())
		}
		if err := cmp.Or(clearWork(b.whole), context.Cause(ctx)); err != nil {
			return err
		}
	}
	return cmp.Or(result.print(os.Stdout, o.json), result.failure())
}

// check also makes the paths absolute, since children run elsewhere.
func (o *options) check() (err error) {
	switch {
	case runtime.GOOS != "linux":
		return errors.New("memory and CPU are read from /proc, so run this on Linux")
	case flag.NArg() > 0:
		return fmt.Errorf("%q is not a flag; name a folder with -folder", flag.Arg(0))
	case min(o.files, o.copies, o.runs) < 1:
		return errors.New("-files, -copies and -runs must be at least 1")
	case o.copies > 1 && o.folder == "":
		return errors.New("-copies needs a -folder to copy")
	}
	for _, path := range []*string{&o.keep, &o.tandemPath, &o.nodeDir} {
		if *path != "" && err == nil {
			*path, err = filepath.Abs(*path)
		}
	}
	if _, missing := os.Stat(o.tandemPath); missing != nil {
		return fmt.Errorf("%w; run `make build`, or name a binary with -tandem", missing)
	}
	return err
}

func measureNames() (names []string) {
	for _, m := range measures {
		names = append(names, m.name)
	}
	return names
}

func choose(only string) (chosen []measure, err error) {
	if only == "" {
		return measures, nil
	}
	for name := range strings.SplitSeq(only, ",") {
		i := slices.Index(measureNames(), name)
		if i < 0 {
			return nil, fmt.Errorf("there is no measure %q; choose from %s", name, strings.Join(measureNames(), ","))
		}
		chosen = append(chosen, measures[i])
	}
	return chosen, nil
}

func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
