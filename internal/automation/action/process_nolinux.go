//go:build unix && !linux

package action

import "syscall"

func endWithParent(*syscall.SysProcAttr) {}
