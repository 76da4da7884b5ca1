//go:build !linux

package guard

import "os/exec"

var errNotLinux = &noViewError{reason: "it needs Linux", fix: "Use `tandem connect`, whose hooks check an agent's own file tools on any system."}

func (*run) runGuarded(*description) (exit int, err error) { return 0, errNotLinux }

func tryView(string) (viewKind, *noViewError) { return noView, errNotLinux }

// Launch does nothing here.
func Launch() {}

func dieWithParent(*exec.Cmd) {}

// IsView reports whether root is the top of a guarded view.
func IsView(string) bool { return false }
