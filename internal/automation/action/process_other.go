//go:build !unix

package action

import (
	"context"
	"os/exec"
)

func runInGroup(_ context.Context, command *exec.Cmd) error { return command.Run() }
