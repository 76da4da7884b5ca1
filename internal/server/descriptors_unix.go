//go:build unix

package server

import "syscall"

// maxDescriptors is how many files and connections the process may have open.
func maxDescriptors() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return ampleDescriptors
	}
	return int(min(limit.Cur, ampleDescriptors))
}
