package doctor

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// inotifyAllowances reads the limits, which all of a user's processes share, from the procfs at proc.
func inotifyAllowances(proc string) (known []allowance) {
	instances, watches := inotifyInUse(proc)
	for _, a := range []allowance{{
		name: "watch_limit", unit: "watches", others: watches, generous: 1 << 19, symptom: "max_user_watches",
		need: func(s survey) int { return s.dirs + 1 }, // one is for the barrier's cookies
	}, {
		name: "watch_instances", unit: "instances", others: instances, generous: 1 << 10, symptom: "max_user_instances",
		need: func(survey) int { return 1 },
	}} {
		// A container's user namespace may have a lower limit of its own.
		for _, setting := range []string{"fs.inotify.max_user_" + a.unit, "user.max_inotify_" + a.unit} {
			content, _ := os.ReadFile(filepath.Join(proc, "sys", strings.ReplaceAll(setting, ".", "/")))
			if limit, err := strconv.Atoi(strings.TrimSpace(string(content))); err == nil && (a.setting == "" || limit < a.limit) {
				a.setting, a.limit = setting, limit
			}
		}
		a.raise = func(n int) string {
			return fmt.Sprintf("Run `sudo sysctl -w %[1]s=%[2]d`, and to keep it, `echo %[1]s=%[2]d | sudo tee -a /etc/sysctl.d/90-tandem.conf`.", a.setting, n)
		}
		if a.setting != "" {
			known = append(known, a)
		}
	}
	return known
}

// inotifyInUse counts what this user's other processes hold, as far as they can be seen. The kernel keeps no total.
func inotifyInUse(proc string) (instances, watches int) {
	self, _ := os.Readlink(filepath.Join(proc, "self"))
	processes, _ := os.ReadDir(proc)
	for _, process := range processes {
		if _, err := strconv.Atoi(process.Name()); err != nil || process.Name() == self || !isOurs(process) {
			continue
		}
		dir := filepath.Join(proc, process.Name())
		descriptors, _ := os.ReadDir(filepath.Join(dir, "fd"))
		for _, fd := range descriptors {
			if target, _ := os.Readlink(filepath.Join(dir, "fd", fd.Name())); target == "anon_inode:inotify" {
				info, _ := os.ReadFile(filepath.Join(dir, "fdinfo", fd.Name()))
				instances, watches = instances+1, watches+bytes.Count(info, []byte("inotify wd:"))
			}
		}
	}
	return instances, watches
}

func isOurs(process os.DirEntry) bool {
	info, err := process.Info()
	return err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
}
