package main

import (
	"errors"
	"io"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// streamInstead prints a whole file that read has allowed, but found too large for a reply. It passes
// any other failure on. The workspace is closed by now, so a slow reader holds nobody up.
func (a *app) streamInstead(op *ops.Op, args arguments, failed error) error {
	e, ok := errors.AsType[*workspace.Error](failed)
	isPlainRead := op.Name == "read" && !a.json && args["lines"] == nil && args["version"] == nil
	if !ok || e.Code != workspace.TooLarge || e.Path == "" || !isPlainRead || isTerminal(a.stdout) {
		return failed
	}
	if a.relayed != nil {
		a.relayed.invoked = false // the daemon would have to hold all of it
		return failed
	}
	folder, err := rootfs.Open(a.place.root)
	if err != nil {
		return failed
	}
	defer folder.Close()
	file, err := folder.Open(e.Path)
	if err != nil {
		return failed
	}
	defer file.Close()
	if _, err := io.Copy(a.stdout, file); err != nil {
		return ops.Errorf(workspace.IOError, "Try again.", "only part of %s was printed: %v", e.Path, err)
	}
	return nil
}
