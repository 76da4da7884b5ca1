package ops

import (
	"fmt"
	"slices"
	"strings"
)

// taskOf derives a task from operations, so that a new one needs no entry among the tasks.
func taskOf(chosen Table) task {
	job := task{name: strings.Join(chosen.Names(), ", "), summary: chosen[0].Summary, derived: true}
	for _, op := range chosen {
		job.steps, job.constraints = append(job.steps, stepsOf(op)...), append(job.constraints, constraintsOf(op)...)
	}
	if job.checks = []step{{"status", "", "There is no warning that was not there before."}}; slices.ContainsFunc(chosen, (*Op).changesFiles) {
		job.checks, job.constraints = changeChecks, append(job.constraints, heldBackRule)
	}
	return job
}

// changesFiles goes by the result, which has a status if there is an outcome to report.
func (op *Op) changesFiles() bool {
	return !op.Query && !op.Standalone && jsonFields(op.result)["status"] != nil
}

// stepsOf prefers what the everyday tasks do with op, which names this workspace's own files.
func stepsOf(op *Op) (steps []step) {
	for _, everyday := range tasks {
		for _, s := range everyday.steps {
			if s.operation == op.Name {
				steps = append(steps, step{op.Name, s.arguments, strings.TrimPrefix(s.why, "Or ")})
			}
		}
		if len(steps) > 0 {
			steps[0].why = op.Summary + "."
			return steps
		}
	}
	return []step{{op.Name, argumentsOf(op), op.Summary + "."}}
}

// argumentsOf makes arguments from the required parameters. It never aims a change at a file that the caller did not name.
func argumentsOf(op *Op) string {
	if op.Local || op.Personal { // it may run until it is stopped, reach beyond the workspace, or let others in
		return unknowable
	}
	var words []string
	for _, p := range op.Params {
		switch {
		case !p.Required:
		case p.Stdin || !p.Positional || !p.Path && !p.Words:
			return unknowable
		case p.Words:
			words = append(words, "'NEW TEXT'")
		case len(words) > 0:
			words = append(words, "NEW_PATH")
		case op.changesFiles():
			words = append(words, "{named}")
		default:
			words = append(words, "{file}")
		}
	}
	return strings.Join(words, " ")
}

func constraintsOf(op *Op) (constraints []string) {
	if op.Details != "" {
		constraints = append(constraints, op.Name+": "+op.Description())
	}
	for _, p := range op.Params {
		if p.Required && !p.Stdin {
			constraints = append(constraints, fmt.Sprintf("%s needs %s: %s.", op.Name, p.Spelling(), p.Help))
		} else if p.Name == DryRunArg {
			constraints = append(constraints, "Try "+op.Name+" with --dry-run first.")
		}
	}
	if op.Local {
		constraints = append(constraints, op.Name+" is local: neither HTTP nor MCP can reach it.")
	}
	if op.Personal {
		constraints = append(constraints, op.Name+" is about who has access: run it only if the owner asks. An agent cannot by HTTP or MCP.")
	}
	return constraints
}

// unknowable are the arguments of a step that only its caller can fill in.
const unknowable = "{unknowable}"
