package ops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

const (
	defaultTokenLife = "90d"
	never            = "never"
)

func tokenOps() Table {
	return Table{
		Define(Spec{
			Name: "token create", Summary: "Make a token that is bound to one actor", Local: true,
			Family: "Create, list and revoke the tokens of named actors",
			Details: "It has the rights that access in tandem.yaml grants that actor, and no others. It is shown this once,\n" +
				"and only its hash is stored. Send it as a bearer token, log in with it, or set TANDEM_TOKEN.",
			Examples: "tandem token create auditor\ntandem token create user:sam --expires 7d",
		}, ownerOnly(createToken)),
		Define(Spec{
			Name: "token list", Summary: "List the named tokens, without their secrets", Local: true,
			Details:  "One that has expired is listed until you revoke it.",
			Examples: "tandem token list",
		}, ownerOnly(listTokens)),
		Define(Spec{
			Name: "token revoke", Summary: "Revoke all of an actor's tokens, or one by its id", Local: true,
			Details:  "It takes effect at once, and ends the token's logins, streams and requests.",
			Examples: "tandem token revoke auditor\ntandem token revoke k3v7q2xa",
		}, ownerOnly(revokeTokens)),
	}
}

// ownerOnly leaves named tokens and held actors to the table, which keeps them from any operation that has no Role.
func ownerOnly[A, R any](run func(*workspace.Workspace, A) (*R, error)) func(context.Context, Call, A) (*R, error) {
	return func(_ context.Context, call Call, args A) (*R, error) {
		if call.Actor.IsAgent() {
			return nil, Errorf(workspace.Forbidden, "Ask the folder's owner to run it.", "tokens are about who has access, so %s may not manage them", call.Actor)
		}
		return run(call.Workspace, args)
	}
}

// TokenInfo is a named token, without its secret.
type TokenInfo struct {
	ID      string    `json:"id"`
	Name    string    `json:"name" help:"as commands take it: an agent's has no prefix"`
	Actor   string    `json:"actor"`
	Status  string    `json:"status" help:"active, expired or revoked"`
	Created time.Time `json:"created" compact:"-"`
	Expires time.Time `json:"expires,omitzero"`
}

// TokenResult is a new token.
type TokenResult struct {
	Token string `json:"token" help:"the secret, which is never shown again"`
	TokenInfo
	Warnings workspace.Warnings `json:"warnings"`
}

// TokenList is tokens, oldest first.
type TokenList struct {
	Tokens   []TokenInfo        `json:"tokens"`
	Warnings workspace.Warnings `json:"warnings"`
}

// RevokedTokens are those that no longer work.
type RevokedTokens struct {
	Revoked  []TokenInfo        `json:"revoked"`
	Warnings workspace.Warnings `json:"warnings"`
}

func describeTokens(tokens ...token.Token) []TokenInfo {
	infos := []TokenInfo{}
	for _, t := range tokens {
		info := TokenInfo{ID: t.ID, Name: t.Actor, Actor: t.Actor, Status: "active", Created: t.Created, Expires: t.Expires}
		bare := strings.TrimPrefix(t.Actor, "agent:")
		if full, _ := spell.Actor(bare); full == t.Actor {
			info.Name = bare
		}
		if !t.Revoked.IsZero() {
			info.Status = "revoked"
		} else if t.IsExpired() {
			info.Status = "expired"
		}
		infos = append(infos, info)
	}
	return infos
}

type createTokenArgs struct {
	Name    string `json:"name" op:"positional,required" help:"the actor: an agent's name, or user:NAME for a person"`
	Expires string `json:"expires" help:"how long it works, as in 2h or 30d, or never (default 90d)"`
}

func createToken(ws *workspace.Workspace, args createTokenArgs) (*TokenResult, error) {
	actor, err := workspace.NewActor(args.Name, "")
	if err != nil {
		return nil, err
	} else if actor.String() == "user" {
		return nil, Errorf(workspace.Invalid, "Name the person, as in user:sam. `tandem serve` prints the owner's token.", "user is the folder's owner, whom no named token can stand for")
	}
	lifetime, ok := spell.Duration(cmp.Or(args.Expires, defaultTokenLife))
	if args.Expires != never && (!ok || lifetime <= 0) {
		return nil, Errorf(workspace.Invalid, "Give a number with a unit, as in 30m, 2h or 30d, or never.", "%q is not a length of time", args.Expires)
	}
	made, secret, err := token.Create(ws, actor, lifetime)
	if err != nil {
		return nil, err
	}
	return &TokenResult{Token: secret, TokenInfo: describeTokens(made)[0], Warnings: grantWarnings(ws, made.Actor)}, nil
}

// grantWarnings says why a token of that actor would do less than its maker expects.
func grantWarnings(ws *workspace.Workspace, name string) workspace.Warnings {
	actor, _ := workspace.NewActor(name, "") // it was one when its token was made
	warning := workspace.Warning{Severity: index.SeverityWarning, Path: config.FileName}
	switch {
	case access.Awaits(ws, actor):
		warning.Type, warning.Message = string(workspace.Untrusted), "a grant to "+name+" is not trusted yet, and until then has no effect"
		warning.SuggestedFix = "Run `tandem trust`."
	case access.Of(ws, actor, true).Best() == access.None:
		warning.Type, warning.Message = "no_grant", name+" has no grant, so its token can do nothing"
		warning.SuggestedFix = fmt.Sprintf("Add one to %s, as in `access: {grants: [{to: %q, role: viewer, paths: [\"notes/**\"]}]}`, and run `tandem trust`.", config.FileName, name)
	default:
		return nil
	}
	return workspace.Warnings{warning}
}

func listTokens(ws *workspace.Workspace, _ struct{}) (*TokenList, error) {
	tokens, err := token.List(ws)
	if err != nil {
		return nil, err
	}
	list := &TokenList{Tokens: describeTokens(tokens...)}
	for _, actor := range actorsOf(slices.DeleteFunc(tokens, token.Token.IsExpired)) {
		list.Warnings = append(list.Warnings, grantWarnings(ws, actor)...)
	}
	return list, nil
}

func actorsOf(tokens []token.Token) (actors []string) {
	for _, t := range tokens {
		actors = append(actors, t.Actor)
	}
	slices.Sort(actors)
	return slices.Compact(actors)
}

type revokeTokenArgs struct {
	Name string `json:"name" op:"positional,required" help:"an actor, or one token's id"`
}

func revokeTokens(ws *workspace.Workspace, args revokeTokenArgs) (*RevokedTokens, error) {
	actor, _ := spell.Actor(args.Name)
	revoked, err := token.Revoke(ws, func(t token.Token) bool { return t.Actor == actor || t.ID == args.Name || t.Has(args.Name) })
	if err != nil {
		return nil, err
	} else if len(revoked) > 0 {
		return &RevokedTokens{Revoked: describeTokens(revoked...)}, nil
	}
	fix := "`tandem token list` shows them."
	if tokens, _ := token.List(ws); len(tokens) > 0 {
		fix = ChooseFrom(actor, actorsOf(tokens)) + " " + fix
	}
	// The argument is not repeated, since it may be a secret.
	return nil, Errorf(workspace.NotFound, fix, "no token has that actor or id")
}
