package ops

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// The codes that only a door can give.
const (
	Unauthorized                  = token.Unauthorized
	AlreadyRunning workspace.Code = "already_running"
	TooMany        workspace.Code = "too_many"
	Internal       workspace.Code = "internal"
	// FailedAction is an action that has run, and did not succeed.
	FailedAction workspace.Code = "action_failed"
)

// Errorf returns an error with a suggested fix, as every error has.
func Errorf(code workspace.Code, fix, format string, args ...any) *workspace.Error {
	return &workspace.Error{Code: code, Message: fmt.Sprintf(format, args...), SuggestedFix: fix}
}

// ChooseFrom is the fix for a name that is not among the valid ones.
func ChooseFrom(unknown string, valid []string) string {
	all := spell.List(valid)
	if len(valid) < 2 {
		return "Choose from: " + all + "."
	}
	return fmt.Sprintf("The nearest is %s. Choose from: %s.", spell.Nearest(unknown, valid), all)
}

// AsError gives any error the form that callers are promised.
func AsError(err error) *workspace.Error {
	e, ok := errors.AsType[*workspace.Error](err)
	if !ok {
		return Errorf(Internal, "Try again. If it keeps happening, it is a fault in Tandem.", "%v", err)
	}
	if e.SuggestedFix == "" { // a fix that is made from data, which a test of the source cannot vouch for
		e = new(*e)
		e.SuggestedFix = "Remove the cause and try again. `tandem doctor` checks the surroundings."
	}
	return e
}

// Marshal is json.Marshal without the escaping of <, > and &, which notes are full of.
func Marshal(value any) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), err
}

// Success encodes result, a pointer to a struct, as {"ok":true,…}: all of it, or only fields.
func Success(result any, fields ...string) ([]byte, error) {
	body, err := Marshal(result)
	if err != nil {
		return nil, err
	}
	reply := append([]byte(`{"ok":true,`), body[1:]...)
	if string(body) == "{}" {
		return []byte(`{"ok":true}`), nil
	} else if len(fields) == 0 {
		return reply, nil
	}
	return project(reply, result, fields)
}

// Prose is a result that has one text for every door: the CLI prints it, and agents are given it.
type Prose interface{ Text() string }

// FailureReply is the JSON of a failed operation.
type FailureReply struct {
	OK    bool             `json:"ok"`
	Error *workspace.Error `json:"error"`
}

// Failure encodes err as {"ok":false,"error":{…}}.
func Failure(err error) []byte {
	reply, _ := Marshal(FailureReply{Error: AsError(err)}) // strings and numbers only
	return reply
}

// HTTPStatus returns the status that fits err.
func HTTPStatus(err error) int {
	e := AsError(err)
	if e.Precondition {
		return http.StatusPreconditionFailed
	}
	switch e.Code {
	case workspace.Unread, workspace.Stale, workspace.Conflict, workspace.Locked, workspace.Exists:
		return http.StatusConflict
	case workspace.NotFound:
		return http.StatusNotFound
	case workspace.Forbidden, workspace.Untrusted:
		return http.StatusForbidden
	case workspace.Invalid:
		return http.StatusBadRequest
	case workspace.TooLarge:
		return http.StatusRequestEntityTooLarge
	case workspace.Unavailable, workspace.NotDownloaded:
		return http.StatusServiceUnavailable
	case TooMany:
		return http.StatusTooManyRequests
	case Unauthorized:
		return http.StatusUnauthorized
	}
	return http.StatusInternalServerError
}
