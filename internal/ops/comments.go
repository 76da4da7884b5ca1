package ops

import (
	"context"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// CommentArgs are the arguments of comment add.
type CommentArgs struct {
	Path   string  `json:"path" op:"positional,required,path" help:"the file to comment on"`
	Text   string  `json:"text" op:"positional,required,words" help:"what to say"`
	Quote  string  `json:"quote" help:"the passage that it is about, with or without its markup"`
	Line   int     `json:"line" help:"the line that it is about, or the one on which the quote is meant"`
	Before *string `json:"before" help:"the words just before the quote, if it occurs more than once"`
}

// ThreadsArgs are the arguments of comment list.
type ThreadsArgs struct {
	Path   string `json:"path" op:"positional,path,anywhere" help:"only the threads on this file, or below this directory"`
	All    bool   `json:"all" help:"include the resolved ones"`
	Recent bool   `json:"recent" help:"put those with the newest messages first"`
	PageArgs
}

// ThreadArgs name a thread.
type ThreadArgs struct {
	ID string `json:"id" op:"positional,required" help:"the thread, as comment list shows it"`
}

type replyArgs struct {
	ThreadArgs
	Text string `json:"text" op:"positional,required,words" help:"what to say"`
}

type turnArgs struct {
	ThreadArgs
	Text string `json:"text" op:"positional,words" help:"what to say with it"`
}

// ThreadsResult lists threads.
type ThreadsResult struct{ workspace.ThreadList }

// ThreadResult is one thread.
type ThreadResult struct{ workspace.ThreadResult }

func threadResult(result *workspace.ThreadResult, err error) (*ThreadResult, error) {
	if err != nil {
		return nil, err
	}
	return &ThreadResult{*result}, nil
}

func commentOps() Table {
	return Table{
		Define(Spec{
			Name: "comment add", Role: access.Editor, Summary: "Start a thread on a passage, or on a whole file",
			Family: "Discuss a passage or a file: add, list, reply, resolve",
			Details: "The file is left as it is, so no read is needed, and no rule or lock holds a comment back.\n" +
				"The thread is a Markdown file in .comments/, and others hear of it from changes.",
			Examples: "tandem comment add plan.md 'Is this still right?' --quote 'Leave on Monday'\ntandem comment add plan.md 'Needs a source.' --line 12\ntandem comment add plan.md 'Ready for review.'",
		}, func(ctx context.Context, call Call, args CommentArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.Comment(ctx, call.Actor, workspace.CommentRequest(args)))
		}),
		Define(Spec{
			Name: "comment list", Role: access.Viewer, Summary: "List the open threads, with their messages", Query: true,
			Details:  "They come by file, in the order of their passages. One whose passage is gone is marked outdated.",
			Examples: "tandem comment list\ntandem comment list plan.md --all --json",
		}, func(ctx context.Context, call Call, args ThreadsArgs) (*ThreadsResult, error) {
			list, err := call.Workspace.Threads(ctx, workspace.ThreadsRequest{Path: args.Path, All: args.All, Recent: args.Recent, Page: workspace.Page(args.PageArgs)})
			if err != nil {
				return nil, err
			}
			return &ThreadsResult{*list}, nil
		}),
		Define(Spec{
			Name: "comment show", Role: access.Viewer, Summary: "Show one thread", Query: true, Examples: "tandem comment show 3f9a1c07",
		}, func(ctx context.Context, call Call, args ThreadArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.Thread(ctx, args.ID))
		}),
		Define(Spec{
			Name: "comment reply", Role: access.Editor, Summary: "Answer in a thread", Details: "A resolved thread stays resolved.",
			Examples: "tandem comment reply 3f9a1c07 'Yes, the ferry runs on Mondays.'",
		}, func(ctx context.Context, call Call, args replyArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.Reply(ctx, call.Actor, args.ID, args.Text))
		}),
		Define(Spec{
			Name: "comment resolve", Role: access.Editor, Summary: "Mark a thread as settled", Details: "It is kept, and listed only with --all.",
			Examples: "tandem comment resolve 3f9a1c07\ntandem --as scout comment resolve 3f9a1c07 'Changed it to Friday.'",
		}, func(ctx context.Context, call Call, args turnArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.ResolveThread(ctx, call.Actor, args.ID, args.Text))
		}),
		Define(Spec{
			Name: "comment reopen", Role: access.Editor, Summary: "Open a resolved thread again", Examples: "tandem comment reopen 3f9a1c07 'Friday is sold out.'",
		}, func(ctx context.Context, call Call, args turnArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.ReopenThread(ctx, call.Actor, args.ID, args.Text))
		}),
		Define(Spec{
			Name: "comment delete", Role: access.Editor, Summary: "Delete a thread",
			Details:  "History keeps it. An agent can delete only a thread in which nobody else has spoken.",
			Examples: "tandem comment delete 3f9a1c07",
		}, func(ctx context.Context, call Call, args ThreadArgs) (*ThreadResult, error) {
			return threadResult(call.Workspace.DeleteThread(ctx, call.Actor, args.ID))
		}),
	}
}
