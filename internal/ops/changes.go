package ops

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// DefaultChangesBudget is in tokens.
const DefaultChangesBudget = 2000

// ChangesArgs are the arguments of changes.
type ChangesArgs struct {
	Path    string `json:"path" op:"positional,path,anywhere" help:"only the changes to this file or directory"`
	Since   string `json:"since" help:"a cursor, instead of your last look"`
	Budget  *int   `json:"budget" help:"at most this many tokens (default 2000; 0 for no bound)"`
	Wait    bool   `json:"wait" help:"if there is nothing yet, wait until there is"`
	Timeout string `json:"timeout" help:"wait at most this long, as in 30s or 5m"`
	Peek    bool   `json:"peek" help:"do not count this as your last look"`
	PageArgs
}

// Patience returns whether to wait for news, and for how long. Zero is no bound.
func (args ChangesArgs) Patience() (wait bool, timeout time.Duration, err error) {
	if args.Timeout == "" {
		return args.Wait, 0, nil
	}
	if timeout, err = time.ParseDuration(args.Timeout); err != nil || timeout < 0 {
		return false, 0, errDuration(args.Timeout)
	}
	return timeout > 0, timeout, nil
}

// WaitsForNews reports whether a call is one of changes that waits.
func WaitsForNews(operation string, arguments []byte) bool {
	var args ChangesArgs
	if operation != "changes" || json.Unmarshal(arguments, &args) != nil {
		return false
	}
	wait, _, _ := args.Patience() // the operation explains a mistake
	return wait
}

// ChangesResult is the news for one actor.
type ChangesResult struct{ workspace.ChangeList }

func changesOp() *Op {
	return Define(Spec{
		Name: "changes", Role: access.Viewer, Summary: "Show what others have done since you last looked",
		Details: "Each file comes once, with its authors and a diff, and those that you have read come first.\n" +
			"A comment comes with its passage and its text. A diff does not count as reading the file.\nWhat the budget leaves out is on the next page.",
		Examples: "tandem --as scout changes\ntandem --as scout changes --wait --timeout 5m\ntandem changes research --budget 0 --json",
	}, func(ctx context.Context, call Call, args ChangesArgs) (_ *ChangesResult, err error) {
		req := workspace.ChangesRequest{Path: args.Path, Since: args.Since, Budget: or(args.Budget, DefaultChangesBudget), Peek: args.Peek, Page: workspace.Page(args.PageArgs)}
		if req.Wait, req.Timeout, err = args.Patience(); err != nil {
			return nil, err
		}
		if req.Wait {
			var release func()
			ctx, release = call.UntilStopping(ctx)
			defer release()
		}
		list, err := call.Workspace.Changes(ctx, call.Actor, req)
		if err != nil {
			return nil, err
		}
		return &ChangesResult{*list}, nil
	})
}

// Text names files from the workspace's root.
func (r *ChangesResult) Text() string {
	if len(r.Changes) == 0 {
		return "Nothing new.\n"
	}
	var out strings.Builder
	for _, c := range r.Changes {
		if c.Comment != nil {
			out.WriteString(commentText(c))
			continue
		}
		fmt.Fprintf(&out, "%s (%s)\n", headline(c), c.Time.UTC().Format(minuteLayout))
		out.WriteString(strings.TrimPrefix(strings.ReplaceAll(c.Diff, "\n--- before\n+++ after\n", "\n"), "--- before\n+++ after\n"))
		switch {
		case c.DiffCut && c.Before == "":
			fmt.Fprintf(&out, "[cut; `tandem read %s` has all]\n", ShellWord(c.Path))
		case c.DiffCut:
			fmt.Fprintf(&out, "[cut; `tandem diff %s --from %.7s` has all]\n", ShellWord(c.Path), c.Before)
		}
		if c.Diff != "" {
			out.WriteString("\n")
		}
	}
	if r.Truncated {
		fmt.Fprintf(&out, "Left out: %d more. `tandem changes --cursor %s` goes on.\n", r.Omitted, r.Next)
	}
	return out.String()
}

func headline(c workspace.Change) string {
	who, name := c.Actor, ShellWord(c.Path)
	if len(c.Actors) > 0 {
		who = strings.Join(c.Actors, " and ")
	} else if c.Attribution == workspace.Inferred && c.Actor != "git" {
		who += " (inferred)"
	}
	if c.Read {
		name += ", which you have read"
	}
	switch c.Type {
	case workspace.EventAdd:
		return who + " added " + name
	case workspace.EventUnlink:
		if c.From != "" {
			return who + " moved " + ShellWord(c.From) + " and then deleted it as " + name
		}
		return who + " deleted " + name
	case workspace.EventMove:
		return who + " moved " + ShellWord(c.From) + " to " + name
	case workspace.EventConflict:
		return fmt.Sprintf("%s has an open conflict (%s, %s) after a write by %s; `tandem conflicts` shows it", name, c.Kind, c.ID, who)
	case workspace.EventResolved:
		return fmt.Sprintf("%s resolved %s on %s, taking %s", who, c.ID, name, c.Took)
	}
	return who + " changed " + name
}

// ShellWord spells a name so that it can be pasted into a shell, and stays on one line.
func ShellWord(name string) string {
	switch {
	case strings.ContainsFunc(name, unicode.IsControl):
		quoted := strconv.Quote(name)
		return "$'" + strings.ReplaceAll(quoted[1:len(quoted)-1], "'", `\'`) + "'"
	case name == "" || strings.ContainsAny(name, " '\"`$&|;<>()[]{}*?!#~\\"):
		return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
	}
	return name
}
