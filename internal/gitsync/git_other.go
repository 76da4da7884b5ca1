//go:build !unix

package gitsync

import "os/exec"

// stopGently has no signal to send here, so a cancelled git is killed.
func stopGently(*exec.Cmd, bool) {}
