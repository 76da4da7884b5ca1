package workspace_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/workspace"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A person saves a file while an agent works on it, and both edits are kept.
func Example() {
	dir, state := must(os.MkdirTemp("", "notes")), must(os.MkdirTemp("", "state"))
	defer func() { _, _ = os.RemoveAll(dir), os.RemoveAll(state) }()
	ws := must(workspace.Open(dir, workspace.Options{StateDir: state}))
	defer ws.Close()
	ctx, agent := context.Background(), must(workspace.NewActor("scout", ""))

	must(ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.txt", Content: []byte("First draft.\n")}))
	_ = os.WriteFile(filepath.Join(dir, "n.txt"), []byte("First draft.\nMine.\n"), 0o644)
	result := must(ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.txt", Content: []byte("Second draft.\n")}))

	fmt.Printf("%s\n%s", result.Status, must(os.ReadFile(filepath.Join(dir, "n.txt"))))
	// Output:
	// merged
	// Second draft.
	// Mine.
}
