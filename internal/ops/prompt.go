package ops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

type promptArgs struct {
	Task   string `json:"task" op:"positional,words" help:"an everyday task, an operation, or what you want to do in your own words (default: list the tasks)"`
	Path   string `json:"path" op:"path" help:"the file that the commands are for (default: the note that was changed last)"`
	Prefix string `json:"prefix" op:"invocation" help:"how each command starts (default: tandem, with the flags that name you and this workspace)"`
}

// promptResult has either the five parts of a prompt, or the list of tasks.
type promptResult struct {
	Task        string         `json:"task,omitempty" help:"the task, or the operations, that the words were taken for"`
	Summary     string         `json:"summary,omitempty" compact:"-"`
	Context     []string       `json:"context,omitzero" help:"what is true of this workspace now"`
	Actions     []promptAction `json:"actions,omitzero"`
	Constraints []string       `json:"constraints,omitzero"`
	Commands    []string       `json:"commands,omitzero" help:"the actions' commands, for a shell"`
	Validation  []promptCheck  `json:"validation,omitzero"`

	Tasks      []promptTask       `json:"tasks,omitzero"`
	Operations []string           `json:"operations,omitzero" help:"each is a task too"`
	Warnings   workspace.Warnings `json:"warnings"`
}

type promptAction struct {
	Operation string   `json:"operation"`
	Why       string   `json:"why"`
	Usage     string   `json:"usage" compact:"-"`
	Command   string   `json:"command,omitempty" compact:"-" help:"left out if the workspace has nothing to run it on, or only you know its arguments"`
	Examples  []string `json:"examples,omitempty" help:"from the operation's help, so their names are not this workspace's"`
}

type promptCheck struct {
	Command string `json:"command"`
	Expect  string `json:"expect"`
}

type promptTask struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
}

func promptOp(table *Table) *Op {
	return Define(Spec{
		Name: "prompt", Role: access.Viewer, Summary: "Brief an agent on a task, with commands that are ready to run", PrefersWorkspace: true,
		Details: "It gives context, actions, constraints, commands and validation. In a workspace they come from its\n" +
			"types, rules, locks and open conflicts. It changes nothing, and counts as reading no file.",
		Examples: "tandem prompt\ntandem --as scout prompt edit-safely --path notes.md\ntandem prompt rename a note --json",
	}, func(ctx context.Context, call Call, args promptArgs) (*promptResult, error) {
		reachable, words := table.Reachable(call), strings.ToLower(strings.Join(strings.Fields(args.Task), " "))
		if words == "" {
			return listTasks(reachable), nil
		}
		job, err := table.taskFor(call, words)
		if err != nil {
			return nil, err
		}
		s, err := survey(ctx, call, args.Path)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(job.steps, func(s step) bool { return slices.Contains(reachable.Names(), s.operation) }) {
			return nil, Errorf(workspace.Forbidden, "`tandem prompt` lists the operations that you may run.", "the grants of %s allow no step of %s", call.Actor, job.name)
		}
		return briefing{s, reachable, cmp.Or(args.Prefix, invocationOf(call.Actor))}.on(job), nil
	})
}

func listTasks(reachable Table) *promptResult {
	result := &promptResult{Operations: reachable.Names()}
	for _, t := range tasks {
		result.Tasks = append(result.Tasks, promptTask{t.name, t.summary})
	}
	return result
}

func invocationOf(actor workspace.Actor) string {
	invocation := "tandem --as " + ShellWord(actor.String())
	if actor.Session() != "" {
		invocation += " --session " + ShellWord(actor.Session())
	}
	return invocation
}

// taskFor takes words for an everyday task's name, then for an operation's, and then for a description.
func (t Table) taskFor(call Call, words string) (task, error) {
	for _, everyday := range tasks {
		if everyday.name == strings.NewReplacer(" ", "-", "_", "-").Replace(words) {
			return everyday, nil
		}
	}
	if chosen, err := t.named(call, words); err == nil {
		return taskOf(chosen), nil
	} else if slices.Contains(t.Names(), words) { // it is local
		return task{}, err
	}
	reachable := t.Reachable(call)
	switch everyday, chosen := reachable.nearest(words); {
	case everyday != nil:
		return *everyday, nil
	case len(chosen) > 0:
		return taskOf(chosen), nil
	}
	return task{}, Errorf(workspace.NotFound, ChooseFrom(words, append(TaskNames(), reachable.Names()...)), "there is no task like %q", words)
}

// briefing turns a task into a prompt.
type briefing struct {
	*situation
	reachable Table
	prefix    string
}

func (b briefing) on(job task) *promptResult {
	r := &promptResult{
		Task: job.name, Summary: job.summary, Context: b.facts, Constraints: slices.Concat([]string{}, job.constraints, b.rules),
		Commands: []string{}, Validation: []promptCheck{},
	}
	for _, s := range job.steps {
		op, command := b.command(s)
		if op == nil {
			continue
		}
		action := promptAction{Operation: op.Name, Why: s.why, Usage: op.Usage(), Command: command}
		if command != "" {
			r.Commands = append(r.Commands, command)
		}
		if job.derived && !slices.ContainsFunc(r.Actions, func(a promptAction) bool { return a.Operation == op.Name }) {
			action.Examples = op.ExampleLines()
		}
		r.Actions = append(r.Actions, action)
	}
	if len(r.Commands) == 0 { // as for resolve, with no conflict open
		r.Commands = []string{b.prefix + " " + r.Actions[0].Operation + " --help"}
	}
	if slices.ContainsFunc(r.Commands, hasPlaceholder) {
		r.Constraints = append(r.Constraints, placeholderRule)
	}
	r.Constraints = append(r.Constraints, "Add --compact to any command for JSON with only what the next step needs.")
	for _, s := range job.checks {
		if _, command := b.command(s); command != "" {
			r.Validation = append(r.Validation, promptCheck{command, s.why})
		}
	}
	return r
}

// command returns no operation if the caller cannot reach it, and no command if there is nothing to run it on.
func (b briefing) command(s step) (*Op, string) {
	op, err := b.reachable.find(Call{}, s.operation)
	if err != nil {
		return nil, ""
	}
	arguments, ok := b.fill(s.arguments)
	if !ok || s.arguments == unknowable {
		return op, ""
	}
	return op, strings.TrimSpace(b.prefix + " " + op.Name + " " + arguments)
}

func hasPlaceholder(command string) bool {
	return strings.Contains(command, "NEW") || strings.Contains(command, "KEY=VALUE") || strings.Contains(command, unnamedPath)
}

// Text implements Prose.
func (r *promptResult) Text() string {
	var out strings.Builder
	if r.Task == "" {
		table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
		for _, t := range r.Tasks {
			fmt.Fprintf(table, "%s\t%s\n", t.Name, t.Summary)
		}
		_ = table.Flush() // a builder takes it all
		return out.String() + "\n`tandem prompt TASK` takes one of these, your own words, or an operation: " + strings.Join(r.Operations, ", ") + ".\n"
	}
	fmt.Fprintf(&out, "# %s: %s\n\n## Context\n- %s\n\n## Actions\n", r.Task, r.Summary, strings.Join(r.Context, "\n- "))
	for i, action := range r.Actions {
		fmt.Fprintf(&out, "- %s: %s\n", action.Operation, action.Why)
		if action.Command == "" && (i == 0 || r.Actions[i-1].Operation != action.Operation) {
			fmt.Fprintf(&out, "  %s\n", action.Usage)
		}
		for _, example := range action.Examples {
			fmt.Fprintf(&out, "  Example: %s\n", example)
		}
	}
	fmt.Fprintf(&out, "\n## Constraints\n- %s\n\n## Commands\n%s\n\n## Validation\n", strings.Join(r.Constraints, "\n- "), strings.Join(r.Commands, "\n"))
	for _, check := range r.Validation {
		fmt.Fprintf(&out, "- `%s`: %s\n", check.Command, check.Expect)
	}
	return out.String()
}
