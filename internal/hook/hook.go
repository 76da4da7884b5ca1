// Package hook is the door for coding agents' hooks. It reads what Claude Code, Codex,
// Gemini CLI or Cursor is about to do or has done, and answers in that agent's own form.
package hook

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Name is the operation's.
const Name = "hook"

const (
	claude = "claude"
	codex  = "codex"
	gemini = "gemini"
	cursor = "cursor"
)

var agents = []string{claude, codex, gemini, cursor}

type args struct {
	Agent   string `json:"agent" op:"positional,required" help:"claude, codex, gemini or cursor"`
	Content string `json:"content" op:"stdin,required" help:"the agent's payload, instead of standard input"`
	Guarded bool   `json:"guarded" help:"the agent runs in a guarded view; set by tandem run"`
}

// Result is the answer to the agent.
type Result struct {
	// Output is JSON in the agent's form. It is empty where that means "go ahead".
	Output   string             `json:"output"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Text implements ops.Prose.
func (r *Result) Text() string { return r.Output }

// CheckAgent refuses the name of an agent whose hooks are unknown.
func CheckAgent(name string) error {
	if slices.Contains(agents, name) {
		return nil
	}
	return ops.Errorf(workspace.Invalid, ops.ChooseFrom(name, agents), "there are no hooks for %q", name)
}

// Aside is what an optional feature has to tell an agent along with a prompt, or "".
type Aside func(ops.Call) string

// Op returns the operation. It gives the brief and the news through those of table.
func Op(table ops.Table, asides ...Aside) *ops.Op {
	return ops.Define(ops.Spec{
		Name: Name, Role: access.Viewer, Summary: "Answer a coding agent's hook", Local: true,
		Details: "`tandem connect` installs it, and the agent runs it with a JSON payload on standard input.\n" +
			"It gives the brief and the news, notes reads, denies stale writes and credits the rest.\n" +
			"If anything goes wrong it lets the agent go on, and it never exits with 2.",
		Examples: `echo '{"hook_event_name":"SessionStart","session_id":"s1"}' | tandem hook claude`,
	}, func(ctx context.Context, call ops.Call, args args) (*Result, error) {
		if err := CheckAgent(args.Agent); err != nil {
			return nil, err
		}
		p, err := Parse([]byte(args.Content))
		if err != nil {
			return nil, err
		}
		f := firing{Payload: p, table: table, asides: asides, call: call, form: args.Agent, agent: args.Agent, guarded: args.Guarded}
		if p.CursorVersion != "" && args.Agent != cursor {
			// Cursor runs Claude Code's hooks as well as its own.
			if f.agent = cursor; hasCursorHooks(call.Workspace.Root()) {
				return &Result{}, nil
			}
		}
		if f.call.Actor, err = f.actor(); err != nil {
			return nil, err
		}
		if f.call, err = f.call.Needing(access.Viewer, Name); err != nil { // the agent may be held, though the command's actor is not
			return nil, err
		}
		a, err := f.answer(ctx)
		if err != nil {
			return nil, err
		}
		return &Result{Output: a.spell(f.form, p.Event)}, nil
	})
}

// firing is one run of a hook.
type firing struct {
	*Payload
	table  ops.Table
	asides []Aside
	call   ops.Call
	// agent is who runs it, and form whose settings it is in.
	agent, form string
	guarded     bool
}

// tool leaves a command's writes to the guarded view, which sees them all, and which has one base for all of an agent's helpers.
func (f *firing) tool() workspace.ToolCall {
	call := f.toolCall(f.call.Workspace.Root())
	if f.guarded {
		call.Command, call.Subagent, call.InView = nil, "", true
	}
	return call
}

// actor is the agent, unless the command names another one. It is a person only by a named token.
func (f *firing) actor() (workspace.Actor, error) {
	isNamed := f.call.Actor.IsAgent() || f.call.Bound
	if f.guarded && isNamed { // with the view's session, so that the two share what has been read
		return f.call.Actor, nil
	}
	name := "agent:" + f.agent
	if isNamed {
		name = f.call.Actor.String()
	}
	return workspace.NewActor(name, cmp.Or(f.call.Actor.Session(), f.ConversationID, f.SessionID))
}

func (f *firing) answer(ctx context.Context) (answer, error) {
	ws, actor := f.call.Workspace, f.call.Actor
	if f.moment() == beforeTool || f.moment() == fileShown {
		if e := f.overstep(); e != nil {
			return answer{denial: f.explain(e)}, nil
		}
	}
	switch f.moment() {
	case sessionStart:
		_ = ws.AbandonTools(ctx, actor) // those of a session that is resumed; the next prompt tries again
		return f.opening(ctx)
	case prompt:
		if err := ws.AbandonTools(ctx, actor); err != nil || f.agent == cursor { // which takes no context here
			return answer{}, err
		}
		news, err := f.news(ctx, newsBudget)
		if err != nil {
			return answer{}, err
		}
		return answer{context: f.aside() + tell(news)}, nil
	case beforeTool:
		err := ws.BeginTool(ctx, actor, f.tool())
		if e, ok := errors.AsType[*workspace.Error](err); ok && isRefusal(e) {
			return answer{denial: f.explain(e)}, nil
		}
		return answer{}, err
	case afterTool:
		return f.afterTool(ctx)
	case fileShown:
		// It comes before the agent is given the file, and holds all of it.
		call := f.tool()
		if e, ok := errors.AsType[*workspace.Error](ws.BeginTool(ctx, actor, call)); ok && isRefusal(e) {
			return answer{denial: f.explain(e)}, nil
		}
		_, err := ws.EndTool(ctx, actor, call)
		return answer{}, err
	case turnEnd:
		return answer{}, ws.AbandonTools(ctx, actor)
	}
	return answer{}, nil
}

// isRefusal tells a check or a rule that said no from Tandem's own trouble, which must stop no agent.
func isRefusal(e *workspace.Error) bool {
	return e.Code.HeldBack() || (e.Code == workspace.Forbidden || e.Code == workspace.Invalid) && e.Unwrap() == nil
}

func (f *firing) afterTool(ctx context.Context) (answer, error) {
	result, err := f.call.Workspace.EndTool(ctx, f.call.Actor, f.tool())
	if err != nil {
		return answer{}, err
	}
	text := describe(result)
	// Cursor takes no context with a prompt, so its news comes with the next tool's result.
	if f.agent == cursor && strings.EqualFold(f.Event, "postToolUse") {
		news, _ := f.news(ctx, newsBudget) // it keeps until the next one
		text += f.aside() + tell(news)
	}
	return answer{context: text}, nil
}
