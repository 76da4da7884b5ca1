package mcp

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// caller is any request.
type caller interface {
	ClientInfo() *sdk.Implementation
	GetExtra() *sdk.RequestExtra
	GetSession() sdk.Session
}

// actorOf gives each connection a session of its own, so that two runs of one client are checked against each other.
func (d *Door) actorOf(req caller) (workspace.Actor, error) {
	name, session := d.config.Actor, d.config.Session
	if extra := req.GetExtra(); extra != nil {
		if session = cmp.Or(extra.Header.Get("Tandem-Session"), session); !d.config.Bound {
			name = cmp.Or(extra.Header.Get("Tandem-Actor"), name)
		}
	}
	if id := req.GetSession().ID(); session == "" && id != "" {
		session = sessionFor(id)
	}
	return workspace.NewActor(cmp.Or(name, agentFor(req.ClientInfo())), session)
}

// sessionFor keeps the connection's own id out of history, where others could read it.
func sessionFor(connection string) string {
	sum := sha256.Sum256([]byte(connection))
	return fmt.Sprintf("mcp-%x", sum[:6])
}

// agentFor never gives a person, whatever the client calls itself.
func agentFor(client *sdk.Implementation) string {
	if client == nil {
		return "agent"
	}
	name := strings.Join(strings.FieldsFunc(client.Name, func(r rune) bool {
		_, valid := spell.Actor("agent:" + string(r))
		return !valid
	}), "-")
	if name == "" {
		return "agent"
	}
	return "agent:" + strings.ToValidUTF8(name[:min(len(name), spell.MaxNameLength)], "")
}
