package ops

import (
	"context"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// GuardArgs are shared by the operations that replace or remove a whole file.
type GuardArgs struct {
	Base  string `json:"base" help:"the version that your change was made from, instead of the one that you last read"`
	Force bool   `json:"force" short:"f" help:"go ahead even if you have not seen what is replaced"`

	Precondition workspace.Precondition `json:"-"`
}

// ContentArgs carry a file's bytes in JSON.
type ContentArgs struct {
	Content  string `json:"content" op:"stdin,required" help:"the text, instead of standard input"`
	Encoding string `json:"encoding" help:"base64, if that is how the content is given"`
}

// WriteArgs are the arguments of write.
type WriteArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"the file"`
	ContentArgs
	Raw bool `json:"raw" help:"store exactly these bytes, even if the file had another encoding or other line ends"`
	GuardArgs
}

func writeOp() *Op {
	return Define(Spec{
		Name: "write", Role: access.Editor, Summary: "Create a file, or replace one that you have read",
		Details: "The content comes from standard input. If the file has changed since you read it, the two\n" +
			"changes are merged. If they clash, or you have not read the file, the write is held back with exit\n" +
			"code 3, and the error shows what changed and who did it.",
		Examples: "echo '# Ideas' | tandem write ideas.md\n" +
			"tandem read ideas.md > ~/draft.md && $EDITOR ~/draft.md && tandem write ideas.md < ~/draft.md",
	}, func(ctx context.Context, call Call, args WriteArgs) (*workspace.WriteResult, error) {
		content, err := DecodeContent(args.Content, args.Encoding)
		if err != nil {
			return nil, err
		}
		return call.Workspace.Write(ctx, call.Actor, workspace.WriteRequest{
			Path: args.Path, Content: content, Text: !args.Raw && !strings.EqualFold(args.Encoding, Base64), Guard: workspace.Guard(args.GuardArgs),
		})
	})
}

type editArgs struct {
	Path  string `json:"path" op:"positional,required,path" help:"the file"`
	Old   string `json:"old" op:"required" help:"the text to replace, exactly as it is in the file"`
	New   string `json:"new" op:"required" help:"the text to put in its place"`
	All   bool   `json:"all" help:"replace every occurrence"`
	Force bool   `json:"force" short:"f" help:"edit a file that is ignored or read-only"`
}

func editOp() *Op {
	return Define(Spec{
		Name: "edit", Role: access.Editor, Summary: "Replace a passage in a file",
		Details:  "It applies to the file as it is now, so it needs no earlier read.\nThe passage must occur exactly once, unless you add --all.",
		Examples: "tandem edit notes.md --old 'status: reading' --new 'status: finished'\ntandem edit notes.md --old colour --new color --all",
	}, func(ctx context.Context, call Call, args editArgs) (*workspace.WriteResult, error) {
		return call.Workspace.Edit(ctx, call.Actor, workspace.EditRequest(args))
	})
}

type appendArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"the file"`
	ContentArgs
	Force bool `json:"force" short:"f" help:"append to a file that is read-only"`
}

func appendOp() *Op {
	return Define(Spec{
		Name: "append", Role: access.Editor, Summary: "Add text to the end of a file",
		Details:  "The text comes from standard input. It needs no earlier read, and creates the file if need be.",
		Examples: "echo '- Finished chapter 3.' | tandem append log.md",
	}, func(ctx context.Context, call Call, args appendArgs) (*workspace.WriteResult, error) {
		content, err := DecodeContent(args.Content, args.Encoding)
		if err != nil {
			return nil, err
		}
		return call.Workspace.Append(ctx, call.Actor, workspace.AppendRequest{Path: args.Path, Text: string(content), Force: args.Force})
	})
}

type mvArgs struct {
	From        string `json:"from" op:"positional,required,path" help:"a file or a directory"`
	To          string `json:"to" op:"positional,required,path" help:"its new path, or a directory to move it into"`
	UpdateLinks bool   `json:"update_links" help:"also change the links to it, and those in it, as one step that undo takes back"`
	NoClobber   bool   `json:"no_clobber" help:"never replace a file"`
	GuardArgs
}

func mvOp() *Op {
	return Define(Spec{
		Name: "mv", Role: access.Editor, Summary: "Move or rename a file or a directory",
		Details:  "History follows the file. Moving onto an existing file is held back, as a write to it would be.",
		Examples: "tandem mv draft.md essays/whales.md --update-links\ntandem mv research/books/walden archive/",
	}, func(ctx context.Context, call Call, args mvArgs) (*workspace.MoveResult, error) {
		return call.Workspace.Move(ctx, call.Actor, workspace.MoveRequest{From: args.From, To: args.To, UpdateLinks: args.UpdateLinks, NoClobber: args.NoClobber, Guard: workspace.Guard(args.GuardArgs)})
	})
}

// RmArgs are the arguments of rm.
type RmArgs struct {
	Path      string `json:"path" op:"positional,required,path" help:"a file or a directory"`
	Recursive bool   `json:"recursive" short:"r" help:"accepted for habit's sake: a directory always goes with all that is in it"`
	GuardArgs
}

func rmOp() *Op {
	return Define(Spec{
		Name: "rm", Role: access.Editor, Summary: "Remove a file, or a directory with all that is in it",
		Details:  "It is held back if a file has changed since you read it. The last version stays in history,\nand `tandem restore PATH` brings it back.",
		Examples: "tandem rm draft.md\ntandem rm research/books/walden",
	}, func(ctx context.Context, call Call, args RmArgs) (*workspace.RemoveResult, error) {
		return call.Workspace.Remove(ctx, call.Actor, workspace.RemoveRequest{Path: args.Path, Guard: workspace.Guard(args.GuardArgs)})
	})
}

type newArgs struct {
	Type  string `json:"type" op:"positional,required" help:"a type from tandem.yaml, or a top-level directory"`
	ID    string `json:"id" op:"positional,required" help:"the name of the entity's directory"`
	Title string `json:"title" help:"its title (default: the id)"`
}

func newOp() *Op {
	return Define(Spec{
		Name: "new", Role: access.Editor, Summary: "Create an entity, with its main file",
		Examples: "tandem new book middlemarch --title Middlemarch\ntandem new projects garden",
	}, func(ctx context.Context, call Call, args newArgs) (*workspace.NewEntityResult, error) {
		return call.Workspace.NewEntity(ctx, call.Actor, workspace.NewEntityRequest(args))
	})
}
