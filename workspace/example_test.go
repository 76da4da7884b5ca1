package workspace_test

import (
	"context"
	"errors"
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

// An agent's write is held back, because a person has saved the note since the agent read it.
func Example() {
	dir, state := must(os.MkdirTemp("", "notes")), must(os.MkdirTemp("", "state"))
	defer func() { _, _ = os.RemoveAll(dir), os.RemoveAll(state) }()
	ws := must(workspace.Open(dir, workspace.Options{StateDir: state}))
	defer ws.Close()
	ctx, agent := context.Background(), must(workspace.NewActor("scout", ""))

	must(ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.md", Content: []byte("Draft.\n")}))
	_ = os.WriteFile(filepath.Join(dir, "n.md"), []byte("Draft.\nMine.\n"), 0o644)
	_, err := ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.md", Content: []byte("Second draft.\n")})

	if held, ok := errors.AsType[*workspace.Error](err); ok && held.Code.HeldBack() {
		fmt.Printf("%s\n%s", held.Message, held.Diff)
	}
	// Output:
	// n.md was changed by user since you read it
	// --- n.md (as you read it)
	// +++ n.md (now)
	// @@ -1,1 +1,2 @@
	//  Draft.
	// +Mine.
}
