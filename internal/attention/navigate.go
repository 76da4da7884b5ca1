package attention

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// answerPatience lets a tab load a long note. A browser may have frozen one in the background.
const answerPatience = 10 * time.Second

// The outcomes of navigate.
const (
	Moved   workspace.Outcome = "moved"
	Offered workspace.Outcome = "offered"
	NoPage  workspace.Outcome = "no_page"
)

// reasons are why a tab stays where it is.
var reasons = map[string]string{"typing": "The person is typing", "dialog": "The person has a dialog open", "interrupted": "The move was interrupted"}

// Order asks a tab to go to a page of this workspace.
type Order struct {
	ID    int    `json:"id"`
	Actor string `json:"actor"`
	Path  string `json:"path"`
	// URL has no host, and has the lines as its fragment.
	URL string `json:"url"`
}

// Answer is what a tab did about an Order. Only it can know, at that instant, whether the person is busy.
type Answer struct {
	ID int `json:"id"`
	// Busy is one of reasons if the tab stayed, and offered to go instead.
	Busy string `json:"busy,omitempty"`
}

type navigateArgs struct {
	Path    string `json:"path" op:"positional,required,path" help:"a file or a directory"`
	Lines   string `json:"lines" help:"scroll to these lines, as A-B or A"`
	Heading string `json:"heading" help:"or to this heading"`
	Quote   string `json:"quote" help:"or to this passage"`
}

// Navigation is what came of navigate.
type Navigation struct {
	Status workspace.Outcome `json:"status"`
	// Reason, with Offered, is "typing", "dialog" or "interrupted".
	Reason string `json:"reason,omitempty"`
	Path   string `json:"path"`
	Lines
	// URL is empty if no daemon is running.
	URL      string             `json:"url,omitempty"`
	Message  string             `json:"message"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Text implements ops.Prose.
func (n *Navigation) Text() string { return n.Message + "\n" }

func (s *Service) navigateOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "navigate", Role: access.Editor, Summary: "Show the person a file or a passage in the page",
		Details: "It moves the tab last used, which says who moved it and has a way back. While the person is typing or has\n" +
			"a dialog open, the tab offers the move instead. The status is moved, offered or no_page.",
		Examples: "tandem navigate profile.md\ntandem navigate profile.md --lines 10-12\ntandem navigate books/walden/notes.md --heading Economy\ntandem navigate profile.md --quote 'slow reader'",
	}, s.navigate)
}

func (s *Service) navigate(ctx context.Context, call ops.Call, args navigateArgs) (*Navigation, error) {
	name, lines, err := destination(ctx, call.Workspace, args)
	if err != nil {
		return nil, err
	}
	order := Order{Actor: call.Actor.String(), Path: name, URL: pageOf(name, lines)}
	result := &Navigation{Path: name, Lines: lines}
	if host := address(call.Workspace); host != "" {
		result.URL = host + order.URL
	}
	where := spell.Printable(name)
	if name == "." {
		where = "the home screen"
	} else if lines.First > 0 {
		where += ", " + lines.String()
	}
	switch answer, err := s.deliver(ctx, order); {
	case err != nil:
		return nil, ops.Errorf(workspace.Unavailable, "Give the person the link: "+result.URL, "the page did not answer; the browser may have put its tab to sleep")
	case answer == nil:
		result.Status, result.Message = NoPage, noPage(result.URL)
	case answer.Busy == "":
		result.Status, result.Message = Moved, fmt.Sprintf("The page now shows %s.", where)
	default:
		if result.Status, result.Reason = Offered, answer.Busy; reasons[answer.Busy] == "" {
			result.Reason = "interrupted"
		}
		result.Message = fmt.Sprintf("%s, so the page only offered %s.", reasons[result.Reason], where)
	}
	return result, nil
}

// deliver gives the order to the tab last used, or if that closes meanwhile, to the next. With none left the answer is nil.
func (s *Service) deliver(ctx context.Context, order Order) (answer *Answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerPatience)
	defer cancel()
	for answer == nil && err == nil {
		s.mu.Lock()
		tabs := s.byUse()
		s.orders++
		order.ID = s.orders
		s.mu.Unlock()
		if tabs = slices.DeleteFunc(tabs, func(t *Tab) bool { return !t.mayShow(order.Path) }); len(tabs) == 0 {
			break
		}
		answer, err = tabs[0].ask(ctx, order)
	}
	return answer, err
}

func (t *Tab) mayShow(name string) bool {
	_, _, err := t.ws.Renewed().Locate(name)
	return err == nil
}

// ask returns no answer if the tab closes.
func (t *Tab) ask(ctx context.Context, order Order) (*Answer, error) {
	answered := make(chan Answer, 1)
	t.service.mu.Lock()
	t.answers[order.ID] = answered
	t.service.mu.Unlock()
	defer func() {
		t.service.mu.Lock()
		defer t.service.mu.Unlock()
		delete(t.answers, order.ID)
	}()
	for orders := t.orders; ; {
		select {
		case orders <- &order:
			orders = nil
		case answer := <-answered:
			return &answer, nil
		case <-t.left:
			if len(answered) == 0 { // else it answered first
				return nil, nil
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
