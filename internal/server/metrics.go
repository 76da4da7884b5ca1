package server

import (
	"context"
	"net/http"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/workspace"
)

const metricsPath = "/metrics"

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
