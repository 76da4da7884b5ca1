// Package token keeps the named tokens. Each says who its holder is, and nothing about what that actor may do.
package token

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/workspace"
)

// Prefix tells a named token from the owner's, and lets a scanner find one that has leaked.
const Prefix = "tandem_"

// Unauthorized is the code of a token that does not work.
const Unauthorized workspace.Code = "unauthorized"

// ErrUnknown is for a token that was never made here. Any other failure shows that its holder is not guessing.
var ErrUnknown = &workspace.Error{
	Code: Unauthorized, Message: "the token is missing or wrong",
	SuggestedFix: "Send `Authorization: Bearer TOKEN`, with the token that `tandem serve` or `tandem token create` printed.",
}

// Token is what is known of one. The secret is not.
type Token struct {
	ID      string    `json:"id"`
	Actor   string    `json:"actor"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"`
	// Revoked ones are kept for a while, so that their holders can be told why.
	Revoked time.Time `json:"revoked,omitzero"`
	Hash    string    `json:"sha256"`
}

// IsExpired reports whether its time is up.
func (t Token) IsExpired() bool { return !t.Expires.IsZero() && !time.Now().Before(t.Expires) }

// Has reports whether secret is this token's.
func (t Token) Has(secret string) bool { return t.Hash == hash(secret) }

func (t Token) isRevoked() bool { return !t.Revoked.IsZero() }

func (t Token) check() error {
	var why string
	switch {
	case t.isRevoked():
		why = "was revoked at " + t.Revoked.Format(time.RFC3339)
	case t.IsExpired():
		why = "expired at " + t.Expires.Format(time.RFC3339)
	default:
		return nil
	}
	return &workspace.Error{
		Code: Unauthorized, Message: fmt.Sprintf("this token of %s %s", t.Actor, why),
		SuggestedFix: "Ask the folder's owner for a new one, from `tandem token create " + t.Actor + "`.",
	}
}

// hash needs no salt and no stretching, since a secret is 130 random bits.
func hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Verify returns the token with that secret in the state directory dir, if it works. It needs no lock.
func Verify(dir, secret string) (Token, error) {
	if !strings.HasPrefix(secret, Prefix) {
		return Token{}, ErrUnknown
	}
	hashed := hash(secret)
	return find(dir, func(t Token) bool { return t.Hash == hashed })
}

// Recheck is Verify for whoever has shown the secret before.
func Recheck(dir, id string) (Token, error) {
	return find(dir, func(t Token) bool { return t.ID == id })
}

func find(dir string, matches func(Token) bool) (Token, error) {
	tokens, err := load(dir)
	if err != nil {
		return Token{}, errNoneWorks
	}
	i := slices.IndexFunc(tokens, matches)
	if i < 0 {
		return Token{}, ErrUnknown
	}
	if err := tokens[i].check(); err != nil {
		return Token{}, err
	}
	return tokens[i], nil
}

// Create makes a token, which with a lifetime of 0 never expires. The secret cannot be had again.
func Create(ws *workspace.Workspace, actor workspace.Actor, lifetime time.Duration) (t Token, secret string, err error) {
	secret = Prefix + rand.Text()
	t = Token{ID: strings.ToLower(rand.Text()[:8]), Actor: actor.String(), Created: now(), Hash: hash(secret)}
	if lifetime > 0 {
		t.Expires = t.Created.Add(lifetime)
	}
	return t, secret, update(ws, func(tokens []Token) []Token { return append(tokens, t) })
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// List returns those that are not revoked, oldest first.
func List(ws *workspace.Workspace) ([]Token, error) {
	tokens, err := load(ws.StateDir())
	return slices.DeleteFunc(tokens, Token.isRevoked), err
}

// Revoke ends the tokens that match, and returns them.
func Revoke(ws *workspace.Workspace, matches func(Token) bool) (revoked []Token, err error) {
	err = update(ws, func(tokens []Token) []Token {
		for i, t := range tokens {
			if !t.isRevoked() && matches(t) {
				tokens[i].Revoked = now()
				revoked = append(revoked, tokens[i])
			}
		}
		return tokens
	})
	return revoked, err
}
