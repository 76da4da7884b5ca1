package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// maxPrintedWarnings keeps a vault of broken templates from burying a listing.
const maxPrintedWarnings = 5

func (a *app) printWarnings(warnings []workspace.Warning) {
	warnings = slices.DeleteFunc(slices.Clone(warnings), func(w workspace.Warning) bool { return w.Severity == index.SeverityInfo })
	for i, w := range warnings {
		if i == maxPrintedWarnings {
			fmt.Fprintf(a.stderr, "warning: and %d more; --json lists them all\n", len(warnings)-i)
			break
		}
		where := ""
		switch {
		case w.Path == "" || strings.HasPrefix(w.Message, w.Path):
		case w.Line > 0:
			where = fmt.Sprintf("%s:%d: ", a.show(w.Path), w.Line)
		default:
			where = a.show(w.Path) + ": "
		}
		fmt.Fprintf(a.stderr, "warning: %s%s\n", where, inert(w.Message))
		if i == 0 || w.SuggestedFix != warnings[i-1].SuggestedFix {
			fmt.Fprintf(a.stderr, "  %s\n", inert(w.SuggestedFix))
		}
	}
}

func (a *app) printError(e *workspace.Error) {
	if a.json {
		fmt.Fprintf(a.stdout, "%s\n", ops.Failure(e))
		return
	}
	a.printErrorText(e)
}

func (a *app) printErrorText(e *workspace.Error) {
	label := "tandem"
	if e.Code.HeldBack() {
		label = "tandem: held back (" + string(e.Code) + ")"
	}
	fmt.Fprintf(a.stderr, "%s: %s\n", label, inert(e.Message))
	if e.Diff != "" {
		fmt.Fprintf(a.stderr, "\n%s\n", a.paint(a.stderr, inert(e.Diff)))
	}
	fmt.Fprintln(a.stderr, inert(a.localFix(e.SuggestedFix, e.Path)))
}

// localFix makes the suggested commands work when pasted: from this directory, and as this actor.
func (a *app) localFix(fix, name string) string {
	flags := a.identifyingFlags(a.dir)
	spans := strings.Split(fix, "`")
	for i := 1; i < len(spans); i += 2 {
		if strings.HasPrefix(spans[i], "tandem resolve ") || strings.HasPrefix(spans[i], "tandem undo ") {
			spans[i] += flags
		} else if at := strings.LastIndex(spans[i], name); filepath.IsLocal(name) && at >= len("tandem ls ") && strings.HasPrefix(spans[i], "tandem ") {
			spans[i] = spans[i][:at] + a.place.fromWorkspace(name) + spans[i][at+len(name):] + flags
		}
	}
	return strings.Join(spans, "`")
}

// identifyingFlags repeats the flags that say who is acting, and names dir unless it is "".
func (a *app) identifyingFlags(dir string) (flags string) {
	for _, flag := range [][2]string{{" -C ", dir}, {" --as ", a.as}, {" --session ", a.session}} {
		if flag[1] != "" {
			flags += flag[0] + ops.ShellWord(flag[1])
		}
	}
	return flags
}
