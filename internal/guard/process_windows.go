package guard

import (
	"os"
	"os/signal"
)

type job struct{}

func newJob() job { return job{} }

func (c *child) reap() (exit int) {
	state, _ := c.Wait()
	return state.ExitCode()
}

// supervisor only has to outlive Ctrl-C, which the console sends to the command too.
type supervisor struct {
	caught      chan os.Signal
	interrupted bool
}

func supervise(Holder) *supervisor {
	s := &supervisor{caught: make(chan os.Signal, 1)}
	signal.Notify(s.caught, os.Interrupt)
	return s
}

func (s *supervisor) release() { signal.Stop(s.caught) }

func (*supervisor) wait(c *child) (exit int) {
	<-c.ended
	return c.exit
}

// Interrupt does nothing here.
func Interrupt() {}
