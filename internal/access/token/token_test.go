package token_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/tandem/tandem/internal/access/token"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func open(t *testing.T) *workspace.Workspace {
	dir := Dir(t)
	Write(t, dir, "tandem.yaml", "")
	ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { Check(t, ws.Close()) })
	return ws
}

func create(t *testing.T, ws *workspace.Workspace, name string, lifetime time.Duration) (secret string) {
	actor, err := workspace.NewActor(name, "")
	Check(t, err)
	_, secret, err = token.Create(ws, actor, lifetime)
	Check(t, err)
	return secret
}

func revoke(t *testing.T, ws *workspace.Workspace, actor string) {
	_, err := token.Revoke(ws, func(each token.Token) bool { return each.Actor == actor })
	Check(t, err)
}

func TestOnlyAHashIsStored(t *testing.T) {
	ws := open(t)
	secret := create(t, ws, "scout", 0)
	made, err := token.Verify(ws.StateDir(), secret)
	if Check(t, err); made.Actor != "agent:scout" || !made.Expires.IsZero() {
		t.Errorf("got %+v", made)
	}
	for name, content := range Tree(t, ws.StateDir()) {
		if strings.Contains(content, strings.TrimPrefix(secret, token.Prefix)) {
			t.Errorf("%s has the secret", name)
		}
	}
	for _, wrong := range []string{"", token.Prefix, made.Hash, token.Prefix + made.Hash, made.ID, secret[:len(secret)-1]} {
		if _, err := token.Verify(ws.StateDir(), wrong); !errors.Is(err, error(token.ErrUnknown)) {
			t.Errorf("%q: got %v", wrong, err)
		}
	}
}

func TestDamageLetsNobodyInWhoWasOut(t *testing.T) {
	ws := open(t)
	good, revoked, expired := create(t, ws, "good", time.Hour), create(t, ws, "revoked", 0), create(t, ws, "expired", time.Nanosecond)
	revoke(t, ws, "agent:revoked")
	sound, dir := Read(t, ws.StateDir(), token.FileName), Dir(t)
	for at := 0; at < len(sound)-1; at += 5 {
		Write(t, dir, token.FileName, sound[:at]+string(sound[at]^1)+sound[at+1:])
		for _, secret := range []string{good, revoked, expired} {
			if got, err := token.Verify(dir, secret); !errors.Is(err, token.Unauthorized) {
				t.Fatalf("with byte %d flipped: got %+v, %v", at, got, err)
			}
		}
	}

	Write(t, ws.StateDir(), token.FileName, sound[:len(sound)/2])
	if _, err := token.List(ws); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
	_, err := token.Verify(ws.StateDir(), create(t, ws, "good", 0))
	Check(t, err)
}
