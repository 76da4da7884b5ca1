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

// openScratch opens an empty folder, with its state in another. A real program leaves StateDir
// empty, and so shares the folder's history with the tandem command.
func openScratch() (ws *workspace.Workspace, remove func()) {
	dir, state := must(os.MkdirTemp("", "notes")), must(os.MkdirTemp("", "state"))
	ws = must(workspace.Open(dir, workspace.Options{StateDir: state}))
	return ws, func() { _, _, _ = ws.Close(), os.RemoveAll(dir), os.RemoveAll(state) }
}

// A subscriber hears of each change, whichever program made it, and can resume from a cursor.
func ExampleWorkspace_Subscribe() {
	ws, remove := openScratch()
	defer remove()
	ctx, agent := context.Background(), must(workspace.NewActor("scout", ""))
	events := must(ws.Subscribe(ctx, workspace.SubscribeRequest{Globs: []string{"*.txt"}}))
	hello := must(events.Next(ctx))

	must(ws.Write(ctx, agent, workspace.WriteRequest{Path: "a.txt", Content: []byte("By an agent.\n")}))
	_ = os.WriteFile(filepath.Join(ws.Root(), "b.txt"), []byte("By an editor.\n"), 0o644)
	for range 2 {
		e := must(events.Next(ctx))
		fmt.Println(e.Type, e.Path, e.Actor, e.Attribution)
	}

	again := must(ws.Subscribe(ctx, workspace.SubscribeRequest{Since: hello.Cursor}))
	fmt.Println(must(again.Next(ctx)).Type, must(again.Next(ctx)).Path)
	// Output:
	// add a.txt agent:scout exact
	// add b.txt user assumed
	// hello a.txt
}

// A query sees every write that finished before it began.
func ExampleWorkspace_Search() {
	ws, remove := openScratch()
	defer remove()
	_ = os.WriteFile(filepath.Join(ws.Root(), "trip.md"), []byte("# The trip\n\nWe sail at high tide.\n"), 0o644)

	for _, hit := range must(ws.Search(context.Background(), workspace.SearchRequest{Query: "tide"})).Hits {
		fmt.Printf("%s:%d in %q\n", hit.Path, hit.Line, hit.Title)
	}
	// Output: trip.md:3 in "The trip"
}

// A write that cannot be merged is held back, and kept until someone decides.
func ExampleWorkspace_Resolve() {
	ws, remove := openScratch()
	defer remove()
	ctx, agent, person := context.Background(), must(workspace.NewActor("scout", "")), must(workspace.NewActor("user", ""))
	must(ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.txt", Content: []byte("We sail on Monday.\n")}))
	must(ws.Edit(ctx, person, workspace.EditRequest{Path: "n.txt", Old: "Monday", New: "Tuesday"}))

	_, err := ws.Write(ctx, agent, workspace.WriteRequest{Path: "n.txt", Content: []byte("We sail on Friday.\n")})
	if held, ok := errors.AsType[*workspace.Error](err); ok && errors.Is(err, workspace.Conflict) {
		fmt.Println("it clashes with a change by", held.Actor)
		must(ws.Resolve(ctx, person, workspace.ResolveRequest{ID: held.ID, Take: workspace.TakeIncoming}))
	}
	fmt.Printf("%s", must(ws.Read(ctx, person, workspace.ReadRequest{Path: "n.txt"})).Content)
	// Output:
	// it clashes with a change by user
	// We sail on Friday.
}

// One actor's work is taken back, and what others did since stays.
func ExampleWorkspace_Undo() {
	ws, remove := openScratch()
	defer remove()
	ctx, agent, person := context.Background(), must(workspace.NewActor("scout", "")), must(workspace.NewActor("user", ""))
	must(ws.Write(ctx, person, workspace.WriteRequest{Path: "n.txt", Content: []byte("Rope.\nMaps.\n")}))
	must(ws.Edit(ctx, agent, workspace.EditRequest{Path: "n.txt", Old: "Rope.", New: "String."}))
	must(ws.Append(ctx, person, workspace.AppendRequest{Path: "n.txt", Text: "Water.\n"}))

	must(ws.Undo(ctx, person, workspace.UndoRequest{Filter: workspace.Filter{Actor: "agent:scout"}}))
	fmt.Printf("%s", must(ws.Read(ctx, person, workspace.ReadRequest{Path: "n.txt"})).Content)
	// Output:
	// Rope.
	// Maps.
	// Water.
}
