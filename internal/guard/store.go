package guard

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// requestLife is less than the time after which a silent daemon is given up.
	requestLife = 10 * time.Second
	// handover is how long a daemon that is stopping may go on refusing calls.
	handover   = 3 * time.Second
	retryPause = 20 * time.Millisecond
)

// ErrSuspended marks a Caller's failure that another try would only repeat.
var ErrSuspended = errors.New("the daemon is suspended")

// store implements view.Store by calling Ops. If a daemon dies or stops under a call,
// it tries again, which then runs in this process or in the next daemon.
type store struct {
	ctx   context.Context
	call  Caller
	actor workspace.Actor
}

func callOnce[R, A any](s *store, name string, args A) (*R, error) {
	body, err := ops.Marshal(request[A]{args, time.Now().Add(requestLife).UnixMilli()})
	if err == nil {
		body, err = s.call(s.ctx, s.actor, name, body)
	}
	if err != nil {
		return nil, err
	}
	result := new(R)
	return result, json.Unmarshal(body, result)
}

// persist repeats try while nobody answers. A try that got no answer may have been carried out.
func persist[R any](try func(isRepeat bool) (*R, error)) (*R, error) {
	result, err := try(false)
	for deadline := time.Now().Add(handover); errors.Is(err, workspace.Unavailable) && !errors.Is(err, ErrSuspended) && time.Now().Before(deadline); {
		time.Sleep(retryPause)
		result, err = try(true)
	}
	return result, err
}

// call is for what does no harm if it is done twice.
func call[R, A any](s *store, name string, args A) (*R, error) {
	return persist(func(bool) (*R, error) { return callOnce[R](s, name, args) })
}

// callToVacate is for a change that takes a file from its name. If a repeat finds none, an earlier try was made.
// That may be on record as another's, so the actor's base is cleared here.
func callToVacate[R, A any](s *store, name, vacated string, args A, done *R) (*R, error) {
	return persist(func(isRepeat bool) (*R, error) {
		result, err := callOnce[R](s, name, args)
		if isRepeat && errors.Is(err, workspace.NotFound) {
			_, _ = s.NoteReadings([]workspace.Reading{{Path: vacated, Shown: true}}) // without it, the next write is only held back
			return done, nil
		}
		return result, err
	})
}

func (s *store) describe() (*description, error) { return call[description](s, describeOp, nothing{}) }

func (s *store) Settings() ([]byte, error) {
	about, err := s.describe()
	if err != nil {
		return nil, err
	}
	return about.Settings, nil
}

func (s *store) Peek(name string) (content []byte, version string, err error) {
	file, err := call[peeked](s, peekOp, name)
	if err != nil {
		return nil, "", err
	}
	return file.Content, file.Version, nil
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
	return persist(func(isRepeat bool) (*workspace.WriteResult, error) {
		if isRepeat {
			req.FirstTried = began
		}
		return callOnce[workspace.WriteResult](s, saveOp, req)
	})
}

func (s *store) Remove(name, base, copied string) (*workspace.RemoveResult, error) {
	return callToVacate(s, removeOp, name, removal{name, base, copied}, &workspace.RemoveResult{Path: name, Status: workspace.Removed})
}

func (s *store) Move(from, to string) error {
	_, err := callToVacate(s, moveOp, from, workspace.MoveRequest{From: from, To: to, NoClobber: true}, &workspace.MoveResult{})
	return err
}

// openConflicts returns the IDs of all, or nil if it cannot.
func (s *store) openConflicts() map[string]bool {
	var list workspace.ConflictList
	reply, err := s.call(s.ctx, s.actor, "conflicts", []byte(`{"brief":true,"limit":0}`))
	if err != nil || json.Unmarshal(reply, &list) != nil || list.Truncated {
		return nil
	}
	open := map[string]bool{}
	for _, conflict := range list.Conflicts {
		open[conflict.ID] = true
	}
	return open
}
