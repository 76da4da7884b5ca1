package workspace_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// pagedLists return a page's items, each as a text that tells it from the others.
func pagedLists(ctx context.Context, ws *workspace.Workspace, start string) map[string]func(workspace.Page) ([]string, workspace.Cut, error) {
	list := func(sort string) func(workspace.Page) ([]string, workspace.Cut, error) {
		return func(page workspace.Page) ([]string, workspace.Cut, error) {
			r, err := ws.List(ctx, workspace.ListRequest{Page: page, Selection: workspace.Selection{Sort: sort}})
			if err != nil {
				return nil, workspace.Cut{}, err
			}
			return described(r.Files), r.Cut, nil
		}
	}
	return map[string]func(workspace.Page) ([]string, workspace.Cut, error){
		"ls": list(""), "sorted": list("-n,title"),
		"log": func(page workspace.Page) ([]string, workspace.Cut, error) {
			r, err := ws.Log(ctx, workspace.Actor{}, workspace.LogRequest{Page: page})
			if err != nil {
				return nil, workspace.Cut{}, err
			}
			return described(r.Changes), r.Cut, nil
		},
		"grep": func(page workspace.Page) ([]string, workspace.Cut, error) {
			r, err := ws.Grep(ctx, workspace.GrepRequest{Pattern: "word", Page: page})
			if err != nil {
				return nil, workspace.Cut{}, err
			}
			return described(r.Matches), r.Cut, nil
		},
		"search": func(page workspace.Page) ([]string, workspace.Cut, error) {
			r, err := ws.Search(ctx, workspace.SearchRequest{Query: "word", Page: page})
			if err != nil {
				return nil, workspace.Cut{}, err
			}
			return described(r.Hits), r.Cut, nil
		},
		"changes": func(page workspace.Page) ([]string, workspace.Cut, error) {
			r, err := ws.Changes(ctx, workspace.Actor{}, workspace.ChangesRequest{Since: start, Peek: true, Page: page})
			if err != nil {
				return nil, workspace.Cut{}, err
			}
			return described(r.Changes), r.Cut, nil
		},
	}
}

func described[T any](items []T) (texts []string) {
	for _, item := range items {
		text, _ := json.Marshal(item)
		texts = append(texts, string(text))
	}
	return texts
}

func isTail(whole, part []string) bool {
	return len(part) <= len(whole) && slices.Equal(whole[len(whole)-len(part):], part)
}

// Any text, given as a cursor, is refused as invalid, or gives a reset, or leads to the true rest of the list.
func FuzzCursors(f *testing.F) {
	ctx, dir := f.Context(), Dir(f)
	ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(f), Watch: watcher.OnDemand})
	Check(f, err)
	f.Cleanup(func() { Check(f, ws.Close()) })
	status, err := ws.Status(ctx, true)
	Check(f, err)
	epoch, _, _ := strings.Cut(status.Cursor, "-")
	writer, _ := workspace.NewActor("agent:writer", "")
	for i, name := range []string{"a.md", "b.md", "c d.md", "é.md"} {
		_, err := ws.Write(ctx, writer, workspace.WriteRequest{Path: name, Content: fmt.Appendf(nil, "---\nn: %d\n---\nword\nword\n", i%3)})
		Check(f, err)
	}
	lists, wholes := pagedLists(ctx, ws, status.Cursor), map[string][]string{}
	for name, list := range lists {
		wholes[name], _, err = list(workspace.Page{})
		Check(f, err)
		_, cut, err := list(workspace.Page{Limit: 2})
		inside, _ := base64.RawURLEncoding.DecodeString(cut.Next)
		if err != nil || len(inside) == 0 {
			f.Fatalf("%s has no second page: %v", name, err)
		}
		f.Add(strings.ReplaceAll(string(inside), epoch, "EPOCH"))
	}
	replay := func(t testing.TB, since string) (events []string) {
		s, err := ws.Subscribe(ctx, workspace.SubscribeRequest{Since: since})
		Check(t, err)
		now, cancel := context.WithCancel(ctx)
		cancel()
		for e, err := s.Next(now); err == nil; e, err = s.Next(now) {
			events = append(events, string(e.Type)+" "+e.Path)
		}
		return events[1:]
	}
	events := replay(f, status.Cursor)
	f.Add("EPOCH-2")
	f.Add("EPOCH-18446744073709551615")
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(text, "EPOCH", epoch)
		if got := replay(t, text); !isTail(events, got) && !slices.Equal(got, []string{"reset "}) {
			t.Fatalf("since %q: %q", text, got)
		}
		for _, cursor := range []string{text, base64.RawURLEncoding.EncodeToString([]byte(text))} {
			for name, list := range lists {
				got, _, err := list(workspace.Page{Cursor: cursor})
				// The cursor of changes also says which span of time is listed.
				if err != nil && !errors.Is(err, workspace.Invalid) || name != "changes" && !isTail(wholes[name], got) || len(got) > len(wholes[name]) {
					t.Fatalf("%s after %q: %q, %v", name, text, got, err)
				}
			}
		}
	})
}
