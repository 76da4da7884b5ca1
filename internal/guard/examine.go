package guard

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tandem/tandem/internal/doctor"
	"github.com/tandem/tandem/internal/guard/view"
)

// maxNamedDrafts keeps the finding to a line.
const maxNamedDrafts = 3

// Examine is the guard's part of `tandem doctor`.
func Examine(_ context.Context, subject doctor.Subject) []doctor.Check {
	return append([]doctor.Check{checkView(subject.Root)}, checkUnsaved(subject.StateDir)...)
}

func checkView(root string) doctor.Check {
	const name = doctor.Name("guarded_view")
	kind, lack := tryView(root)
	switch kind {
	case inMountNamespace:
		return name.OK("at the workspace's own path, in a mount namespace")
	case inUserNamespace:
		return name.OK("at the workspace's own path, in a user namespace")
	case beside:
		return name.Info("view_beside", "Use relative paths under `tandem run`, or allow user namespaces.",
			"only in a temporary directory, so `tandem run` does not guard absolute paths: %s", lack.reason)
	}
	return name.Info("no_view", lack.fix, "there can be none, so `tandem run` only credits changes and flags overwrites: %s", lack.reason)
}

func checkUnsaved(stateDir string) []doctor.Check {
	if stateDir == "" {
		return nil
	}
	dir := filepath.Join(stateDir, view.UnsavedDir)
	entries, _ := os.ReadDir(dir) // the state's own checks explain a failure
	var names []string
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Size() > 0 {
			names = append(names, entry.Name())
		}
	}
	if len(names) == 0 {
		return nil
	}
	listed := strings.Join(names[:min(len(names), maxNamedDrafts)], ", ")
	if more := len(names) - maxNamedDrafts; more > 0 {
		listed += fmt.Sprintf(" and %d more", more)
	}
	return []doctor.Check{doctor.Name("unsaved").Warning("unsaved_writes",
		"Unless a command is still writing them, copy what you need into the folder, and delete them.",
		"%s has what was written under `tandem run`, and not saved: %s", dir, listed)}
}
