package guard

import (
	"crypto/rand"
	"os/exec"
	"time"
)

// renewal is well within the life of a claim. That is short, so that one which a kill leaves behind soon ends.
const renewal = 5 * time.Minute

// runUnguarded claims the changes that are made while the command runs, as a hook does for an agent's shell command.
func (r *run) runUnguarded() (exit int, err error) {
	effects := r.Effects()
	claim := period{Command: *effects.Command}
	claim.Command.ID, claim.Command.FlagsUnread = "run-"+rand.Text(), true
	end := func() {
		result, err := call[flagged](r.store, commandOp, period{Command: claim.Command, Ends: true})
		if r.report.trouble("its changes may not all be credited", err); err == nil {
			for _, conflict := range result.Conflicts {
				r.report.add(Problem{Path: conflict.Path, Warning: &conflict})
			}
		}
	}
	if _, err := call[flagged](r.store, commandOp, period{Command: claim.Command, Reads: effects.Reads}); err != nil {
		return 0, err
	}
	defer end()
	ended := make(chan int)
	go func() { ended <- r.runPlain() }()
	for ticks := time.Tick(renewal); ; {
		select {
		case exit := <-ended:
			return exit, nil
		case <-ticks:
			end()
			_, err := call[flagged](r.store, commandOp, claim)
			r.report.trouble("its changes may not all be credited", err)
		}
	}
}

// runPlain runs the command in the folder that this process sees.
func (r *run) runPlain() (exit int) {
	var c *child
	err := execute(r.Dir, r.Args, func(program string, args []string) (err error) {
		c, err = start(&exec.Cmd{Path: program, Args: args, Dir: r.Dir, Env: r.environment(r.Root, r.Dir)})
		return err
	})
	if err != nil {
		return explainStart(r.Stderr, r.Args[0], err)
	}
	return r.supervisor.wait(c)
}
