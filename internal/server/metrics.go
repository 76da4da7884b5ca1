package server

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/workspace"
)

const metricsPath = "/metrics"

// showMetrics is for those who may know about all files, since it counts them.
func (s *server) showMetrics(w http.ResponseWriter, r *http.Request) {
	if call, rights := callOf(r).Limited(); rights.Throughout(".") < access.Admin {
		fail(w, ops.Errorf(workspace.Forbidden, "Use the owner's token, or that of an admin whose grant has no paths.", "the metrics are about the whole folder, of which %s is no admin", call.Actor))
		return
	}
	s.metrics.ServeHTTP(w, r)
}

// invoke is Ops.Invoke, counted.
func (s *server) invoke(ctx context.Context, call ops.Call, name string, arguments []byte) ([]byte, error) {
	return s.invokeBy(ctx, telemetry.Ops, call, name, arguments)
}

func (s *server) invokeBy(ctx context.Context, route telemetry.Route, call ops.Call, name string, arguments []byte) ([]byte, error) {
	if ops.WaitsForNews(name, arguments) {
		leave, err := s.takeSeat()
		if err != nil {
			return nil, err
		}
		defer leave()
	}
	began := time.Now()
	reply, err := s.Ops.Invoke(ctx, call, name, arguments)
	if name == "token revoke" || name == "trust" { // so that nothing outlasts the reply
		s.tenures.review()
	}
	if refusal, isShutOut := errors.AsType[*workspace.Error](context.Cause(cmp.Or(call.Stopping, ctx))); isShutOut && err != nil {
		err = refusal
	}
	outcome := err
	if ops.IsFailedVerdict(reply) {
		outcome = &workspace.Error{Code: workspace.Invalid}
	}
	s.metrics.Operation(name, route, began, outcome)
	return reply, err
}

// runOnFile is ops.Run for the raw files' route, counted.
func runOnFile[R any](s *server, r *http.Request, name string, args any) (*R, error) {
	began := time.Now()
	result, err := ops.Run[R](r.Context(), s.Ops, callOf(r), name, args)
	s.metrics.Operation(name, telemetry.Files, began, err)
	return result, err
}
