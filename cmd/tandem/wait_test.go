package main

import (
	"errors"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// A daemon can stop at any moment of a wait, its first included.
func TestWaitingOutlastsAStopButNotALastingFailure(t *testing.T) {
	failing := func(times int) func([]byte) ([]byte, error) {
		return func([]byte) ([]byte, error) {
			if times--; times >= 0 {
				return nil, ops.Errorf(workspace.Unavailable, "Run it again.", "the operation was cancelled")
			}
			return []byte(`{"changes":[{}]}`), nil
		}
	}
	if err := awaitNews(t.Context(), arguments{}, 0, failing(1)); err != nil {
		t.Errorf("after one stop: %v", err)
	}
	if err := awaitNews(t.Context(), arguments{}, 0, failing(100)); !errors.Is(err, workspace.Unavailable) {
		t.Errorf("with a workspace that stays away: %v", err)
	}
}
