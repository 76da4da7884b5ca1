package main

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// cpuTick is the unit of times in /proc, on every architecture that Go supports.
const cpuTick = 10 * time.Millisecond

type machine struct {
	CPU        string `json:"cpu"`
	Cores      int    `json:"cores"`
	OS         string `json:"os"`
	FileSystem string `json:"file_system"`
}

func describeMachine(folder string) machine {
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	m := machine{
		CPU: field("/proc/cpuinfo", "model name"), Cores: runtime.NumCPU(),
		OS: fmt.Sprintf("%s, Linux %s %s", field("/etc/os-release", "PRETTY_NAME"), strings.TrimSpace(string(kernel)), runtime.GOARCH),
	}
	mounts, _ := os.ReadFile("/proc/self/mounts")
	longest := 0
	for line := range strings.Lines(string(mounts)) {
		if f := strings.Fields(line); len(f[1]) >= longest && strings.HasPrefix(folder+"/", strings.TrimSuffix(f[1], "/")+"/") {
			longest, m.FileSystem = len(f[1]), f[2]
		}
	}
	if m.FileSystem == "tmpfs" {
		progress("The folder is in memory, where durable writes cost nothing. Choose a disk with TMPDIR or -keep.")
	}
	return m
}

// field reads a file of "key: value" or "key=value" lines.
func field(path, key string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if value, ok := strings.CutPrefix(line, key); ok {
			return strings.Trim(value, " \t\n:=\"")
		}
	}
	return "unknown"
}

func (p *child) proc(file string) string { return fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, file) }

// resident returns the memory in use and its peak, in MiB.
func (p *child) resident() (sample, error) {
	var now, peak float64
	if _, err := fmt.Sscanf(field(p.proc("status"), "VmRSS")+field(p.proc("status"), "VmHWM"), "%f kB%f kB", &now, &peak); err != nil {
		return nil, p.failed(fmt.Errorf("cannot read its memory: %w", err))
	}
	return sample{now / 1024, peak / 1024}, nil
}

func (p *child) cpuTime() (time.Duration, error) {
	stat, err := os.ReadFile(p.proc("stat"))
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])) // the name may have spaces
	if fields[0] == "Z" {
		return 0, p.failed(os.ErrProcessDone)
	}
	user, _ := strconv.Atoi(fields[11])
	system, _ := strconv.Atoi(fields[12])
	return time.Duration(user+system) * cpuTick, nil
}

// cpuOver is the percentage of one core that a child uses in the next while.
func (b *bench) cpuOver(p *child, while time.Duration) (float64, error) {
	before, err := p.cpuTime()
	if err == nil {
		err = b.pause(while)
	}
	if err != nil {
		return 0, err
	}
	after, err := p.cpuTime()
	return 100 * float64(after-before) / float64(while), err
}

// awaitIdle gives up quietly on a child that stays busy, whose figures will show it.
func (b *bench) awaitIdle(p *child) error {
	for began := time.Now(); time.Since(began) < patience; {
		if percent, err := b.cpuOver(p, time.Second); err != nil || percent <= 1 {
			return err
		}
	}
	return nil
}
