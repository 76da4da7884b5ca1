package action

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxRunning and maxDepth end an action that calls itself, with a daemon and without.
	maxRunning = 64
	maxDepth   = 8
	// maxLogged is how much of a run's output, and of its error, the log keeps.
	maxLogged = 2 << 10
)

// running counts the runs that callers have started. Triggers have limits of their own.
var running atomic.Int32

// Request is one run.
type Request struct {
	Name  string
	Actor workspace.Actor
	// Input is a JSON object.
	Input json.RawMessage
	// Trigger, Path and Attempt are for the log. A trigger's Input is not held to the schema of the arguments.
	Trigger, Path string
	Attempt       int
	// Exited, if set, is called as soon as the process has ended.
	Exited func()
}

// Result is a run that succeeded.
type Result struct {
	Action   string             `json:"action,omitempty"`
	Output   json.RawMessage    `json:"output,omitempty" help:"what it printed: the value if that is JSON, and otherwise a string"`
	Format   string             `json:"format,omitempty" help:"how output was printed: json, text, or base64 for other bytes"`
	Stderr   string             `json:"stderr,omitempty" help:"the last 4 KiB of its standard error"`
	Millis   int64              `json:"duration_ms,omitempty" compact:"-"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Check says why an action could not run now.
func Check(ws *workspace.Workspace, name string) error {
	a, err := Read(PlaceOf(ws)).Find(name)
	if err != nil {
		return err
	}
	return a.Ready()
}

// Run runs an action to its end, and records how that went in the log.
func Run(ctx context.Context, ws *workspace.Workspace, req Request) (*Result, error) {
	return run(ctx, ops.Call{Workspace: ws, Actor: req.Actor}, req)
}

func run(ctx context.Context, call ops.Call, req Request) (*Result, error) {
	c := Read(PlaceOf(call.Workspace))
	a, err := c.Find(req.Name)
	if err != nil {
		return nil, err
	}
	if _, err := call.Needing(a.role(), "the action "+a.Name); err != nil {
		return nil, err
	}
	p, err := c.prepare(a, &req)
	if err != nil {
		return nil, err
	}
	if req.Trigger == "" {
		defer running.Add(-1)
		if running.Add(1) > maxRunning {
			return nil, ops.Errorf(ops.TooMany, "Try again when some have ended. An action that calls itself ends this way.", "%d actions are running already", maxRunning)
		}
		if err := a.checkArgs(p.input); err != nil {
			return nil, err
		}
	}
	ctx, release := call.UntilStopping(ctx)
	defer release()
	r := &job{Request: req, process: p, isQuiet: req.Trigger == "" && a.onlyReads()}
	return r.perform(ctx, call)
}

func (a *Action) role() access.Role { return access.RoleNamed(a.Role) }

// onlyReads is taken on the manifest's word. Such an action may be called at each redrawing of a page, which an event would set off again.
func (a *Action) onlyReads() bool {
	return a.role() == access.Viewer || strings.HasPrefix(a.Route, "GET ")
}

func (c *Catalog) prepare(a *Action, req *Request) (p process, err error) {
	if err := a.Ready(); err != nil {
		return p, err
	}
	if depth() >= maxDepth {
		return p, ops.Errorf(ops.TooMany, "See that no action calls itself without end.", "%s would run inside %d other actions", a.Name, maxDepth)
	}
	p = process{dir: c.Root, limit: a.manifest.Timeout}
	if p.input, err = asObject(req.Input); err == nil {
		p.program, err = c.programOf(a)
	}
	p.env = environment(c.Place, *req, filepath.Dir(p.program))
	return p, err
}

// job is a run, with its bookkeeping.
type job struct {
	Request
	process process
	// isQuiet runs are logged only if they fail.
	isQuiet bool
}

func (j *job) perform(ctx context.Context, call ops.Call) (*Result, error) {
	// An agent's plain writes are told from a person's as they are for its shell commands. Not so a
	// trigger's: it runs just when people are saving, and nobody is there to hear of a wrong guess.
	var command workspace.ToolCall
	if j.Actor.IsAgent() && !j.isQuiet && j.Trigger == "" {
		command.Command = &workspace.ToolCommand{ID: "action-" + rand.Text(), Unbounded: true, Timeout: j.process.limit}
	}
	if err := call.Workspace.Within(nil).BeginTool(ctx, j.Actor, command); err != nil {
		return nil, err
	}
	var o outcome
	ws, lost := call.Aside(ctx, func(ctx context.Context) {
		if o = j.process.run(ctx); j.Exited != nil {
			j.Exited()
		}
	})
	result, err := j.conclude(o)
	if lost == nil {
		lost = j.record(context.WithoutCancel(ctx), ws.Within(nil), command, o, err)
	}
	if err == nil && lost != nil {
		result.Warnings = workspace.Warnings{{
			Type: "not_logged", Severity: index.SeverityWarning,
			Message: "the action has run, but the log does not say so: " + lost.Error(), SuggestedFix: "Do not run it again for that.",
		}}
	}
	return result, err
}

func (j *job) conclude(o outcome) (*Result, error) {
	if o.failure != nil {
		return nil, j.explain(o)
	}
	result := &Result{Action: j.Name, Output: bytes.TrimSpace(o.stdout), Format: "json", Stderr: o.stderr, Millis: o.took.Milliseconds()}
	if !json.Valid(result.Output) || !utf8.Valid(result.Output) {
		text, encoding := ops.EncodeContent(o.stdout)
		result.Output, _ = ops.Marshal(text)
		result.Format = cmp.Or(encoding, "text")
	}
	return result, nil
}

// statedError is what an action that fails may print, in Tandem's own form.
func statedError(o outcome) *workspace.Error {
	var reply ops.FailureReply
	if o.exit <= 0 || json.Unmarshal(o.stdout, &reply) != nil || reply.Error == nil || reply.Error.Message == "" {
		return nil
	}
	return reply.Error
}

// said is the action's own account of a failure.
func (o outcome) said() string {
	if stated := statedError(o); stated != nil {
		return clip(stated.Message)
	}
	return cmp.Or(o.stderr, clip(strings.TrimSpace(string(o.stdout))))
}

func (j *job) explain(o outcome) *workspace.Error {
	e := ops.Errorf(ops.FailedAction, "Correct the arguments, or the action. It may have made some of its changes, which `tandem log` shows.", "the action %s failed: %v", j.Name, o.failure)
	switch {
	case errors.Is(o.failure, errTimedOut):
		e.SuggestedFix = "Raise `timeout` in actions/" + j.Name + ".yaml. It may have made some of its changes, which `tandem log` shows."
	case errors.Is(o.failure, errTooMuch):
		e.SuggestedFix = "Have it write a file, and print the file's name."
		return e
	case errors.Is(o.failure, context.Canceled):
		e.Message, e.SuggestedFix = "the action "+j.Name+" was stopped before its end", "`tandem log` shows the changes that it had made."
	}
	if said := o.said(); said != "" {
		e.Message += ": " + said
	}
	// A trigger goes by the code to tell a run that failed from one that never began.
	if stated := statedError(o); stated != nil && j.Trigger == "" {
		if slices.Contains([]workspace.Code{workspace.NotFound, workspace.Invalid, workspace.Forbidden}, stated.Code) {
			e.Code, e.Message, e.SuggestedFix = stated.Code, clip(stated.Message), "Check the arguments. `tandem docs "+j.Name+"` describes them."
		}
		e.SuggestedFix = cmp.Or(clip(stated.SuggestedFix), e.SuggestedFix)
	}
	return e
}

// logged is the payload of a run's event.
type logged struct {
	Action  string `json:"action"`
	Trigger string `json:"trigger,omitempty"`
	Attempt int    `json:"attempt,omitempty"`
	Exit    int    `json:"exit"`
	Millis  int64  `json:"duration_ms"`
	Output  string `json:"output,omitempty"`
	Error   string `json:"error,omitempty"`
}

func (j *job) record(ctx context.Context, ws *workspace.Workspace, command workspace.ToolCall, o outcome, failure error) error {
	_, unbooked := ws.EndTool(ctx, j.Actor, command)
	event := workspace.EmitRequest{Type: ops.ActionSucceeded, Path: j.Path}
	entry := logged{Action: j.Name, Trigger: j.Trigger, Attempt: j.Attempt, Exit: o.exit, Millis: o.took.Milliseconds(), Output: clip(strings.TrimSpace(string(o.stdout)))}
	if failure != nil {
		event.Type, entry.Error = ops.ActionFailed, strings.TrimPrefix(ops.AsError(failure).Message, "the action "+j.Name+" failed: ")
	}
	// An answer such as not_found is no failure of an action that only reads.
	if j.isQuiet && !errors.Is(failure, ops.FailedAction) {
		return nil
	}
	payload, _ := ops.Marshal(entry) // strings and numbers
	event.Payload = workspace.Payload(payload)
	_, err := ws.Emit(ctx, j.Actor, event)
	return cmp.Or(err, unbooked)
}

func clip(text string) string {
	if len(text) > maxLogged {
		text = text[:maxLogged] + "…"
	}
	return strings.ToValidUTF8(text, "\ufffd")
}
