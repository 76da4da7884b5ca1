// Package faultfs makes the disk fail, for tests. It stands behind every rootfs.FS, and so every
// afero.Fs, below some directories. The files are real, but flushes are only noted, so that
// it can say what a power cut would leave of them.
//
// It needs inode numbers, which Windows does not give.
package faultfs

import (
	"flag"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/tandem/tandem/internal/rootfs"
)

// Machine is the disks of one test: one for each directory.
type Machine struct {
	// NoExchange makes them disks that cannot swap two files, as on Windows and NFS.
	NoExchange bool

	t    testing.TB
	tops []string

	// mu is held for the whole of each step.
	mu    sync.Mutex
	hook  Hook
	steps []Step
	taken map[string]int // by disk
	model
}

// Step is one call to a disk.
type Step struct {
	// Disk is the directory that was given to New.
	Disk string
	// Number counts the steps of that disk from 0. Two disks may work at once, so only their own order is fixed.
	Number int
	Call   string
	// Path is relative to Disk.
	Path string
	// Changes is set for a call that a read-only disk refuses, and NeedsSpace for one that a full disk may.
	Changes, NeedsSpace bool
}

func (s Step) String() string { return fmt.Sprintf("step %d, %s %s", s.Number, s.Call, s.Path) }

// Hook runs before each step, and fails it by returning an error. A write that
// fails has written half. A flush that fails loses the data for good, as Linux's does.
// It may call only Image of the Machine.
type Hook func(Step) error

// New takes over directories, by their canonical paths, for whatever opens them from now on. All that they hold counts as flushed.
func New(t testing.TB, dirs ...string) *Machine {
	m := &Machine{t: t, tops: dirs, taken: map[string]int{}}
	for _, top := range dirs {
		t.Cleanup(rootfs.Intercept(top, func(dir string, inner rootfs.Disk) rootfs.Disk {
			below, _ := rootfs.Inside(top, dir)
			return &disk{machine: m, inner: inner, top: top, below: filepath.ToSlash(below)}
		}))
	}
	m.Flush()
	return m
}

// Run calls work with hook in force, which may be nil, and returns the steps that were taken.
func (m *Machine) Run(hook Hook, work func()) (steps []Step) {
	m.setHook(hook)
	defer func() { steps = m.setHook(nil) }()
	work()
	return nil
}

func (m *Machine) setHook(hook Hook) (before []Step) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before, m.hook, m.steps = m.steps, hook, nil
	clear(m.taken)
	return before
}

// Fault is an error that begins at one step.
type Fault struct {
	At  Step
	Err syscall.Errno
	// Lasts makes it fail all later steps of that disk too, as far as they can fail in that way.
	Lasts bool
}

func (f Fault) String() string {
	return fmt.Sprintf("%q at %v (lasts: %t)", f.Err.Error(), f.At, f.Lasts)
}

// CanFail reports whether a real disk could answer step with the fault's error.
func (f Fault) CanFail(step Step) bool {
	switch f.Err {
	case syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG:
		return step.NeedsSpace
	case syscall.EROFS:
		return step.Changes
	}
	return true
}

// Hook injects the fault.
func (f Fault) Hook(step Step) error {
	if step.Disk == f.At.Disk && (step.Number == f.At.Number || f.Lasts && step.Number > f.At.Number) && f.CanFail(step) {
		return f.Err
	}
	return nil
}

var everyFault = flag.Bool("faults.all", false, "try every fault at every step, and torn power cuts")

// Sample returns every nth of cases, from the one numbered first, or with -faults.all each of them.
func Sample[T any](cases []T, first, n int) (some []T) {
	for i, c := range cases {
		if *everyFault || i%n == first%n {
			some = append(some, c)
		}
	}
	return some
}

// Faults returns a full disk, an I/O error and a refusal, each once and lasting, at each of steps. That is
// with -faults.all. Otherwise it takes them in turn, one for each step that changes a disk.
func Faults(steps []Step) (faults []Fault) {
	for _, step := range steps {
		var possible []Fault
		for _, errno := range []syscall.Errno{syscall.ENOSPC, syscall.EIO, syscall.EACCES} {
			if fault := (Fault{At: step, Err: errno}); fault.CanFail(step) {
				possible = append(possible, fault, Fault{At: step, Err: errno, Lasts: true})
			}
		}
		if *everyFault {
			faults = append(faults, possible...)
		} else if step.Changes {
			faults = append(faults, possible[len(faults)%len(possible)])
		}
	}
	return faults
}

// Cuts returns the ways to stop a machine that go with Faults.
func Cuts() []Cut {
	if *everyFault {
		return []Cut{PowerLoss, Kill, Torn(1), Torn(2), Torn(3)}
	}
	return []Cut{PowerLoss}
}

type effect int

const (
	reads effect = iota
	changes
	takesSpace
)

// step runs do, or if the hook fails the step, failed, which may be nil.
func (d *disk) step(call, name string, e effect, do func() error, failed func()) error {
	m := d.machine
	m.mu.Lock()
	defer m.mu.Unlock()
	step := Step{Disk: d.top, Number: m.taken[d.top], Call: call, Path: path.Join(d.below, name), Changes: e >= changes, NeedsSpace: e == takesSpace}
	m.taken[d.top]++
	if m.steps = append(m.steps, step); m.hook == nil {
		return do()
	}
	err := m.hook(step)
	if err == nil {
		return do()
	}
	if failed != nil {
		failed()
	}
	return &fs.PathError{Op: call, Path: name, Err: err}
}
