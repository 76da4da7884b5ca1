package doctor

import (
	"context"
	"fmt"
	"math/bits"
	"strings"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// allowance is a limit of the OS that file events count against.
type allowance struct {
	name Name
	// unit is what it counts, and setting is its name in the OS.
	unit, setting string
	// others is how much of the limit other processes hold.
	limit, others int
	need          func(survey) int
	// generous is the least that is worth raising it to.
	generous int
	// raise returns the fix that sets the limit to n.
	raise func(n int) string
	// symptom is in the watcher's reason for polling if this is what ran out.
	symptom string
}

// fix leaves room for the folder, and for the other programs, to double.
func (a allowance) fix(s survey) string {
	wanted := max(a.need(s)+a.others, a.limit)
	return a.raise(max(a.generous, 1<<bits.Len(uint(2*wanted-1))))
}

func (a allowance) check(s survey) Check {
	need := a.need(s)
	growsWithFolder := need > a.need(survey{})
	usage := fmt.Sprintf("needs %s%d of the %d %s that %s allows", atLeast(s.partial && growsWithFolder), need, a.limit, a.unit, a.setting)
	if a.others > 0 {
		usage += fmt.Sprintf(", and other programs hold %d", a.others)
	}
	switch total := need + a.others; {
	case total > a.limit:
		return a.name.Warning("watch_limit", a.fix(s), "%s: too few for file events, so the daemon has to poll", usage)
	case total > a.limit-a.limit/10:
		return a.name.Warning("watch_limit", a.fix(s), "%s: less than a tenth is left", usage)
	}
	return a.name.OK("%s", usage)
}

func (e *exam) checkWatching(ctx context.Context, folder *rootfs.FS) (checks []Check) {
	s := survey{dirs: 1, partial: true}
	if e.site.NoWorkspace == nil { // else it may be the root of a whole disk
		s = e.survey(ctx, folder)
		checks = append(checks, s.check())
	}
	allowances := e.host.allowances()
	for _, a := range allowances {
		checks = append(checks, a.check(s))
	}
	if e.watching != nil {
		checks = append(checks, checkWatcher(*e.watching, s, allowances))
	}
	return checks
}

func (s survey) check() Check {
	const name = Name("directories")
	const fix = "list it under `ignore` in tandem.yaml."
	switch {
	case len(s.unreadable) > 0:
		return name.Warning("unreadable", "Check the permissions of each, or "+fix,
			"%s cannot be listed, the first being %s", count(len(s.unreadable), "directory", "directories"), s.unreadable[0]).At(s.unreadable[0], 0)
	case s.remote != "":
		return name.Warning("remote_file_system", "Mount it elsewhere, or "+fix,
			"%s is on %s, where changes made elsewhere raise no events, so the daemon polls the whole folder", s.remote, s.remoteKind).At(s.remote, 0)
	}
	return name.OK("%s%d to watch", atLeast(s.partial), s.dirs)
}

func checkWatcher(watching watcher.Status, s survey, allowances []allowance) Check {
	const name = Name("watcher")
	switch {
	case watching.Mode == watcher.Events:
		return name.OK("the daemon uses file events")
	case watching.Reason == "":
		return name.OK("the daemon polls, as it was asked to")
	}
	fix := "Answers stay fresh, but events come later and queries take longer. Remove the cause and restart the daemon."
	for _, a := range allowances {
		if strings.Contains(watching.Reason, a.symptom) {
			fix = a.fix(s) + " Then restart the daemon."
		}
	}
	return name.Warning("polling", fix, "the daemon has fallen back to polling, because %s", watching.Reason)
}
