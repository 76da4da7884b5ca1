package guard

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// store implements view.Store by calling Ops. If a daemon dies under a call, it
// tries once more, which then runs in this process or in the next daemon.
type store struct {
	ctx   context.Context
	call  Caller
	actor workspace.Actor
}

func callOnce[R, A any](s *store, name string, args A) (*R, error) {
	body, err := ops.Marshal(request[A]{args})
	if err == nil {
		body, err = s.call(s.ctx, s.actor, name, body)
	}
	if err != nil {
		return nil, err
	}
	result := new(R)
	return result, json.Unmarshal(body, result)
}

// call is for what does no harm if it is done twice.
func call[R, A any](s *store, name string, args A) (*R, error) {
	result, err := callOnce[R](s, name, args)
	if errors.Is(err, workspace.Unavailable) {
		return callOnce[R](s, name, args)
	}
	return result, err
}

// callToVacate is for a change that takes a file from its name. If the second try finds none, the first was made.
func callToVacate[R, A any](s *store, name string, args A, done *R) (*R, error) {
	result, err := callOnce[R](s, name, args)
	if !errors.Is(err, workspace.Unavailable) {
		return result, err
	}
	if result, err = callOnce[R](s, name, args); errors.Is(err, workspace.NotFound) {
		return done, nil
	}
	return result, err
}

func (s *store) describe() (*description, error) { return call[description](s, describeOp, nothing{}) }

func (s *store) Settings() ([]byte, error) {
	about, err := s.describe()
	if err != nil {
		return nil, err
	}
	return about.Settings, nil
}

func (s *store) NoteReadings(readings []workspace.Reading) ([]int, error) {
	result, err := call[noted](s, noteOp, readings)
	if err != nil {
		return nil, err
	}
	return result.Lacking, nil
}

func (s *store) MayChange(name string, removes bool) error {
	_, err := call[nothing](s, checkOp, check{name, removes})
	return err
}

func (s *store) Save(req workspace.SaveRequest) (*workspace.WriteResult, error) {
	began := time.Now()
	result, err := callOnce[workspace.WriteResult](s, saveOp, req)
	if errors.Is(err, workspace.Unavailable) {
		req.FirstTried = began
		return callOnce[workspace.WriteResult](s, saveOp, req)
	}
	return result, err
}

func (s *store) Remove(name, base string) (*workspace.RemoveResult, error) {
	req := workspace.RemoveRequest{Path: name, Guard: workspace.Guard{Base: base}}
	return callToVacate(s, removeOp, req, &workspace.RemoveResult{Path: name, Status: workspace.Removed})
}

func (s *store) Move(from, to string) error {
	_, err := callToVacate(s, moveOp, workspace.MoveRequest{From: from, To: to, NoClobber: true}, &workspace.MoveResult{})
	return err
}
