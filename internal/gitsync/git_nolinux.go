//go:build !linux

package gitsync

import "os/exec"

// runTied cannot stop git here if Tandem is killed.
func runTied(command *exec.Cmd) error { return command.Run() }
