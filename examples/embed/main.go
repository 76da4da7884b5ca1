// Embed shows a program with a workspace inside it. It adds a line to a folder's
// inbox.md as an agent, hears of that change as a subscriber, and searches the folder.
//
//	go run ./examples/embed DIR WORDS...
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/tandem/tandem/workspace"
)

const inbox = "inbox.md"

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: embed DIR WORDS...")
		os.Exit(2)
	}
	if err := run(context.Background(), os.Stdout, os.Args[1], strings.Join(os.Args[2:], " ")); err != nil {
		fmt.Fprintln(os.Stderr, "embed:", err)
		if errors.Is(err, workspace.ErrInUse) {
			fmt.Fprintln(os.Stderr, "One process at a time can have a folder open. `tandem stop` ends its daemon.")
		} else if failure, ok := errors.AsType[*workspace.Error](err); ok {
			fmt.Fprintln(os.Stderr, failure.SuggestedFix)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, dir, words string) (err error) {
	agent, err := workspace.NewActor("agent:embed", "")
	if err != nil {
		return err
	}
	ws, err := workspace.Open(dir, workspace.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, ws.Close()) }()

	// Subscribe first, so that no change is missed.
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{Globs: []string{inbox}})
	if err != nil {
		return err
	}
	// An append needs no earlier read. To replace a whole file, Read it and then Write it.
	written, err := ws.Append(ctx, agent, workspace.AppendRequest{Path: inbox, Text: "- " + words + "\n"})
	if err != nil {
		return err
	}
	if written.Status == workspace.Proposed {
		fmt.Fprintln(out, "a rule has made it a proposal, so the file is as it was")
	} else if err := awaitVersion(ctx, out, events, written.Version); err != nil {
		return err
	}

	found, err := ws.Search(ctx, workspace.SearchRequest{Query: words, Page: workspace.Page{Limit: 5}})
	if err != nil {
		return err
	}
	for _, hit := range found.Hits {
		fmt.Fprintf(out, "found: %s:%d\n", hit.Path, hit.Line)
	}
	return nil
}

// awaitVersion passes over the hello, and over what other programs did first.
func awaitVersion(ctx context.Context, out io.Writer, events *workspace.Subscription, version string) error {
	for {
		event, err := events.Next(ctx)
		if err != nil {
			return err
		}
		if event.Version == version || event.Type == workspace.EventReset {
			fmt.Fprintf(out, "heard: %s %s by %s\n", event.Type, event.Path, event.Actor)
			return nil
		}
	}
}
