package ops

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

func shareOps() Table { return Table{shareOp(), sharesOp(), unshareOp()} }

// Share is a read-only link.
type Share struct {
	ID        string       `json:"id"`
	URL       string       `json:"url"`
	Path      string       `json:"path"`
	Kind      string       `json:"kind" help:"file or entity"`
	Status    share.Status `json:"status" help:"active, expired, or ended: its target was deleted, replaced, ignored or protected"`
	Created   time.Time    `json:"created" compact:"-"`
	CreatedBy string       `json:"created_by" compact:"-"`
	Expires   time.Time    `json:"expires,omitzero"`
}

// ShareResult is a new link.
type ShareResult struct {
	Share
	Warnings workspace.Warnings `json:"warnings"`
}

// ShareList is links, oldest first.
type ShareList struct {
	Shares   []Share            `json:"shares"`
	Warnings workspace.Warnings `json:"warnings"`
}

// UnshareResult is the links that no longer work.
type UnshareResult struct {
	Revoked  []RevokedShare     `json:"revoked"`
	Warnings workspace.Warnings `json:"warnings"`
}

// RevokedShare is a link that has been revoked.
type RevokedShare struct {
	ID   string `json:"id"`
	Path string `json:"path"`
}

// describeShares spells the links with the daemon's address, or else with the one that it would have.
func describeShares(ws *workspace.Workspace, links ...share.Link) *ShareList {
	daemon, served := layout.Announced(ws.StateDir())
	list := &ShareList{Shares: []Share{}}
	for _, l := range links {
		kind := "file"
		if l.Target.Entity {
			kind = "entity"
		}
		list.Shares = append(list.Shares, Share{
			ID: l.ID, URL: cmp.Or(daemon.Page(), "http://"+layout.DefaultAddr) + share.Prefix + l.Token, Path: l.Target.Path, Kind: kind,
			Status: l.Status(), Created: l.Created, CreatedBy: l.CreatedBy, Expires: l.Expires,
		})
	}
	if !served && len(links) > 0 {
		list.Warnings = workspace.Warnings{{
			Type: "not_served", Severity: index.SeverityWarning, Message: "a link works only while the folder is served, and it is not",
			SuggestedFix: "Run `tandem serve`. If that picks another address, `tandem shares` gives the links with it.",
		}}
	}
	return list
}

type shareArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"a file, or an entity's directory"`
	For  string `json:"for" help:"how long it works, as in 2h or 7d (default: until it is revoked)"`
}

func shareOp() *Op {
	return Define(Spec{
		Name: "share", Role: access.Admin, Summary: "Make a read-only link to one file or entity", Personal: true,
		Details: "Whoever has the link, and can reach the daemon, sees the present content and nothing else. It follows\n" +
			"a rename, and ends for good if its target is deleted, replaced, ignored or protected.",
		Examples: "tandem share profile.md\ntandem share research/books/walden --for 7d",
	}, func(ctx context.Context, call Call, args shareArgs) (*ShareResult, error) {
		lifetime, ok := spell.Duration(args.For)
		if args.For != "" && (!ok || lifetime <= 0) {
			return nil, Errorf(workspace.Invalid, "Give a number with a unit, as in 30m, 2h or 7d, or leave it out for a link that lasts until it is revoked.", "%q is not a length of time", args.For)
		}
		link, err := share.Create(ctx, call.Workspace, call.Actor, call.Bound, args.Path, lifetime)
		if err != nil {
			return nil, err
		}
		list := describeShares(call.Workspace, link)
		return &ShareResult{Share: list.Shares[0], Warnings: list.Warnings}, nil
	})
}

// SharesArgs are the arguments of shares.
type SharesArgs struct {
	Path string `json:"path" op:"positional,path,anywhere" help:"only the links to this path, or to what is below it"`
}

func sharesOp() *Op {
	return Define(Spec{
		Name: "shares", Role: access.Admin, Summary: "List the read-only links", Personal: true,
		Details:  "A link that has expired or ended shows nothing, and is listed until you unshare it.",
		Examples: "tandem shares\ntandem shares research --json",
	}, func(ctx context.Context, call Call, args SharesArgs) (*ShareList, error) {
		links, err := share.List(ctx, call.Workspace)
		if err != nil {
			return nil, err
		}
		scope := path.Clean(args.Path)
		return describeShares(call.Workspace, slices.DeleteFunc(links, func(l share.Link) bool {
			return scope != "." && !strings.HasPrefix(l.Target.Path+"/", scope+"/")
		})...), nil
	})
}

type unshareArgs struct {
	Link string `json:"link" op:"positional,required,path" help:"a link's id or URL, or a path for every link to it"`
}

func unshareOp() *Op {
	return Define(Spec{
		Name: "unshare", Role: access.Admin, Summary: "Revoke a read-only link, or every link to a path", Personal: true,
		Details:  "It takes effect at once. A link to an entity is revoked by the entity's path, not by that of a file in it.",
		Examples: "tandem unshare k3v7q2xa\ntandem unshare research/books/walden",
	}, unshare)
}

func unshare(ctx context.Context, call Call, args unshareArgs) (*UnshareResult, error) {
	// It brings the paths up to date. A link can be revoked even if that fails, as when the folder is gone.
	links, _ := share.List(ctx, call.Workspace)
	name := path.Clean(args.Link)
	// The CLI takes the argument for a path, so an id or a URL may come with a directory in front.
	revoked, err := share.Revoke(call.Workspace, func(l share.Link) bool {
		return l.Target.Path == name || l.ID == path.Base(name) || strings.Contains(name, l.Token)
	})
	if err != nil {
		return nil, err
	}
	result := &UnshareResult{}
	for _, l := range revoked {
		result.Revoked = append(result.Revoked, RevokedShare{ID: l.ID, Path: l.Target.Path})
	}
	if i := slices.IndexFunc(links, func(l share.Link) bool {
		return l.Status() == share.Active && strings.HasPrefix(name, l.Target.Path+"/")
	}); i >= 0 && !slices.ContainsFunc(revoked, func(l share.Link) bool { return l.Target.Path != name }) {
		entity := links[i].Target.Path
		message, fix := name+" is shared as part of "+entity, "Run `tandem unshare "+ShellWord(entity)+"`, or move the file out of it."
		if len(revoked) == 0 {
			return nil, Errorf(workspace.Invalid, fix, "%s", message)
		}
		result.Warnings = workspace.Warnings{{Type: "still_shared", Severity: index.SeverityWarning, Message: message, SuggestedFix: fix}}
	}
	if len(revoked) == 0 {
		return nil, Errorf(workspace.NotFound, "`tandem shares` lists the links.", "no link has that id, URL or path")
	}
	return result, nil
}
