package guard

import (
	"crypto/rand"
	"errors"
	"os/exec"
	"time"

)

// renewal is well within the life of a claim. That is short, so that one which a kill leaves behind soon ends.
const renewal = 5 * time.Minute

// runUnguarded claims the changes that are made while the command runs, as a hook does for an agent's shell command.
func (c *Command) runUnguarded(s *store, report *report) (exit int, err error) {
	claim := period{Command: c.Effects}
	claim.Command.ID, claim.Command.FlagsUnread = "run-"+rand.Text(), true
	begin := func() error {
		_, err := call[flagged](s, commandOp, claim)
		return err
	}
	end := func() {
		result, err := call[flagged](s, commandOp, period{Command: claim.Command, Ends: true})
		if report.trouble("its changes may not all be credited", err); err == nil {
			for _, conflict := range result.Conflicts {
				report.add(Problem{Path: conflict.Path, Warning: &conflict})
			}
		}
	}
	if err := begin(); err != nil {
		return 0, err
	}
	defer end()
	program := exec.Command(c.Args[0], c.Args[1:]...)
	if errors.Is(program.Err, exec.ErrDot) { // as a shell would
		program.Err = nil
	}
	program.Dir, program.Env = c.Dir, c.environment(c.Root, c.Dir)
	signals := holdSignals()
	defer signals.release()
	child, err := start(program)
	if err != nil {
		return explainStart(c.Stderr, c.Args[0], err), nil
	}
	ended := make(chan int)
	go func() { ended <- child.wait(signals) }()
	for ticks := time.Tick(renewal); ; {
		select {
		case exit := <-ended:
			return exit, nil
		case <-ticks:
			end()
			report.trouble("its changes may not all be credited", begin())
		}
	}
}
