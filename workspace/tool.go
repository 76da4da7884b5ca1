package workspace

import (
	"context"
	"time"
)

// An agent's own tools write to the folder directly. BeginTool does the check of
// the write path ahead of them, and EndTool sees to it that the record names the agent.

// ToolCall is one use of such a tool.
type ToolCall struct {
	// Subagent tells apart the helpers of one session, since each has seen only what it read itself.
	Subagent string
	Reads    []ToolRead
	Writes   []ToolWrite
	Command  *ToolCommand
	// Failed, for EndTool, says that the tool reported an error.
	Failed bool
	// InView says that the tool's writes go through Save, and that any file which it opens is noted as read, shown or not.
	InView bool
}

// ToolRead is a look at a file.
type ToolRead struct {
	Path string
	// FirstLine and LastLine are the lines asked for, counted from 1. Zero is no bound.
	FirstLine, LastLine int
	// Cut says that the tool left some of those out.
	Cut bool
	// Shown is what the agent was given, if that is known. It may have other text around the file's.
	Shown string
	// Unsure means that the lines count as read only if Shown has them, as after a shell command.
	Unsure bool
}

// ToolWrite is a change to a file. With none of Content, Edit and Removes, what it will leave is unknown.
// Text is UTF-8 with LF line ends.
type ToolWrite struct {
	Path string
	// Content replaces the whole file.
	Content *string
	// Edit makes a targeted change to the text, or reports that it does not apply.
	Edit    func(text string) (edited string, applies bool)
	Removes bool
	// To is where the edited file is moved.
	To string
	// Replaced, for EndTool, is the text that the tool found there, if it says.
	Replaced string
}

// ToolCommand is a shell command, as far as can be told from its text.
type ToolCommand struct {
	// ID is the same for BeginTool and EndTool.
	ID string
	// Writes has the files, directories and globs that it is known to write.
	Writes []string
	// Replaces has the files among those that it writes anew, whatever they hold.
	Replaces []string
	// Edits has the files and globs among those that it changes in place, as sed -i does.
	Edits []string
	// Unbounded says that it runs a program which may write anywhere, and Mentions lists the files that it names.
	Unbounded bool
	Mentions  []string
	// FlagsUnread opens a conflict also if it replaces others' text in a file that the agent
	// has never read, or if only the result shows that it replaced a file.
	FlagsUnread bool
	// Timeout is how long it may run, and Took, for EndTool, how long it did. Either may be zero.
	Timeout, Took time.Duration
}

func (c *ToolCommand) mayWrite() bool { return c != nil && (c.Unbounded || len(c.Writes) > 0) }

// ToolResult is what an agent should hear after a tool has run.
type ToolResult struct {
	// Guessed has the changes that are booked to its command, although a person may well have made
	// them. Those to a file that the agent has read have their diffs, since Changes will not show them.
	Guessed []LogEntry
	// Conflicts are those that the tool's writes opened.
	Conflicts []Warning
}

// reader is whom the bases are kept for.
func (c *ToolCall) reader(actor Actor) Actor {
	if c.Subagent != "" {
		actor.session += "/" + c.Subagent
	}
	return actor
}

// BeginTool is called before an agent's tool runs. An error that is HeldBack, Forbidden or
// Invalid says why the tool must not. Files are recorded as they are before it changes them.
func (w *Workspace) BeginTool(ctx context.Context, actor Actor, call ToolCall) error {
	if call.Command.mayWrite() {
		if err := w.beginCommand(ctx, actor, call.Command); err != nil {
			return err
		}
	}
	if len(call.Reads)+len(call.Writes) == 0 {
		return nil
	}
	var verb, name string
	err := w.exclusively(ctx, func(a attempt) error {
		var claims []*claim
		for _, read := range call.Reads {
			verb, name = "read", read.Path
			c, err := a.beginRead(actor, call.reader(actor), read)
			if err != nil {
				return err
			}
			claims = append(claims, c...)
		}
		for _, write := range call.Writes {
			verb, name = "write", write.Path
			c, err := vetting{a, actor, call.reader(actor), len(call.Writes) == 1}.vet(write)
			if err != nil {
				return err
			}
			claims = append(claims, c...)
		}
		for _, c := range claims {
			if call.InView {
				c.Knew = &knowledge{Base: a.history.Base(c.Writer, c.Key), Glimpse: a.history.Glimpse(c.Writer, c.Key)}
			}
		}
		a.claims.add(claims...)
		return nil
	})
	w.auditRefusal(actor, verb, name, err)
	return err
}

// EndTool is called after the tool has run, with the same call. It works without BeginTool, as far as the evidence goes.
func (w *Workspace) EndTool(ctx context.Context, actor Actor, call ToolCall) (*ToolResult, error) {
	result := &ToolResult{}
	if call.Command.mayWrite() {
		if err := w.endCommand(ctx, actor, &call, result); err != nil {
			return nil, err
		}
	}
	for _, write := range call.Writes {
		if err := w.exclusively(ctx, func(a attempt) error { return a.endWrite(actor, &call, write, result) }); err != nil {
			return nil, err
		}
	}
	for _, read := range call.Reads {
		// One of several may be protected or gone, and the others have still been read.
		err := w.exclusively(ctx, func(a attempt) error { return a.endRead(actor, &call, read) })
		if err != nil && len(call.Reads) == 1 && !read.Unsure {
			return nil, err
		}
	}
	return result, nil
}

// AbandonTools is called when an agent's turn ends or begins. A tool that was declined or interrupted never reaches
// EndTool. Neither does that of an agent that was killed, so it also closes others' that have run out of time.
func (w *Workspace) AbandonTools(ctx context.Context, actor Actor) error {
	w = w.unlimited
	return w.exclusively(ctx, func(a attempt) error {
		for _, c := range a.claims.unreported(actor) {
			if err := a.abandon(c); err != nil {
				return err
			}
		}
		return nil
	})
}
