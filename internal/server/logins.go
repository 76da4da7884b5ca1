package server

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/state"
)

const (
	loginsFile    = "logins.json"
	loginLifetime = 30 * 24 * time.Hour
	// maxLogins bounds what a script that logs in again and again leaves behind. The oldest go first.
	maxLogins = 1000
)

// logins are the browsers that are logged in. A cookie goes to every port of its
// host, so each holds a secret of its own, which can be revoked, rather than the token.
type logins struct {
	dir, token string
	stopping   context.Context

	mu sync.Mutex
	// expiries are keyed by digest, and are what is stored.
	expiries map[string]time.Time
	inUse    map[string]presence
}

// presence ends when its browser logs out, and that browser's streams with it.
type presence struct {
	ctx context.Context
	end context.CancelFunc
}

// loadLogins takes a damaged file for an empty one: everyone logs in again.
func loadLogins(stopping context.Context, dir, token string) *logins {
	l := &logins{dir: dir, token: token, stopping: stopping, inUse: map[string]presence{}}
	if !state.ReadJSON(dir, loginsFile, &l.expiries) || l.expiries == nil {
		l.expiries = map[string]time.Time{}
	}
	return l
}

// digest is keyed by the token, so that a new token ends every login.
func (l *logins) digest(secret string) string {
	mac := hmac.New(sha256.New, []byte(l.token))
	if tokenIDIn(secret) != "" {
		mac.Write([]byte{0}) // no cookie can have it, so an earlier version will not take this login for the owner's
	}
	mac.Write([]byte(secret))
	return hex.EncodeToString(mac.Sum(nil))
}

// tokenIDIn returns the named token that a login was made with, or "". The digest covers it.
func tokenIDIn(secret string) string {
	_, id, _ := strings.Cut(secret, ".")
	return id
}

// begin returns a new secret, for a named token or with "" the owner's. If it cannot be stored, it still works until the next restart.
func (l *logins) begin(tokenID string) (secret string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	oldestFirst := slices.SortedFunc(maps.Keys(l.expiries), func(a, b string) int { return l.expiries[a].Compare(l.expiries[b]) })
	for _, key := range oldestFirst {
		if len(l.expiries) >= maxLogins || time.Now().After(l.expiries[key]) {
			l.forget(key)
		}
	}
	secret = strings.TrimSuffix(rand.Text()+"."+tokenID, ".")
	l.expiries[l.digest(secret)] = time.Now().Add(loginLifetime).UTC()
	return secret, state.WriteJSON(l.dir, loginsFile, l.expiries)
}

// find returns a context that lasts as long as the login with that secret, or nil if there is none.
func (l *logins) find(secret string) context.Context {
	key := l.digest(secret)
	l.mu.Lock()
	defer l.mu.Unlock()
	expiry := l.expiries[key]
	if key == l.digest(l.token) { // earlier versions put the token itself in the cookie
		expiry = time.Now().Add(loginLifetime)
	}
	if !time.Now().Before(expiry) {
		return nil
	}
	if p, ok := l.inUse[key]; !ok || p.ctx.Err() != nil {
		p.ctx, p.end = context.WithDeadline(l.stopping, expiry)
		l.inUse[key] = p
	}
	return l.inUse[key].ctx
}

// end logs a browser out, for good.
func (l *logins) end(secret string) error {
	key := l.digest(secret)
	l.mu.Lock()
	defer l.mu.Unlock()
	_, stored := l.expiries[key]
	if l.forget(key); !stored {
		return nil
	}
	if err := state.WriteJSON(l.dir, loginsFile, l.expiries); err != nil {
		// A restart must not bring it back, and a removal works on a full disk.
		return errors.Join(err, os.Remove(filepath.Join(l.dir, loginsFile)))
	}
	return nil
}

func (l *logins) forget(key string) {
	if p, ok := l.inUse[key]; ok {
		p.end()
	}
	delete(l.inUse, key)
	delete(l.expiries, key)
}
