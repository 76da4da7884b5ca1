package workspace

import "context"

const (
	// maxInlineWork is the size in bytes of the largest input that is merged or parsed while others wait.
	maxInlineWork = 64 << 10
	// maxAsideRuns ends the race with a file that keeps changing. After that, others wait.
	maxAsideRuns = 2
)

// asideError has exclusively do some work without mu, and start over.
type asideError struct{ work func(context.Context) }

func (*asideError) Error() string { return "there is work to do first" }

// aside is the costly and pure part of one change, which is done while other operations go on.
type aside struct {
	inputs  string
	runs    int
	content []byte
	err     error
}

// do returns what work does, which must depend on nothing but what inputs names. It may first return an *asideError.
func (s *aside) do(inputs string, size int, work func() ([]byte, error)) ([]byte, error) {
	switch {
	case s.runs > 0 && s.inputs == inputs:
		return s.content, s.err
	case size <= maxInlineWork || s.runs == maxAsideRuns:
		return work()
	}
	return nil, &asideError{func(context.Context) {
		s.inputs, s.runs = inputs, s.runs+1
		s.content, s.err = work()
	}}
}
