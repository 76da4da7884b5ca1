package server

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/web"
	"github.com/tandem/tandem/workspace"
)

// gate decides who gets in.
type gate struct {
	ws       *workspace.Workspace
	token    string
	hostname string
	loopback bool
	// public and certificate may be nil.
	public      *url.URL
	certificate *Certificate
	// cookie carries the port in its name: browsers share cookies between ports.
	cookie  string
	logins  *logins
	guesses *guesses

	stopping context.Context
	log      *slog.Logger
}

func newGate(stopping context.Context, config Config, addr *net.TCPAddr) gate {
	return gate{
		ws: config.Workspace, token: config.Token, hostname: config.Hostname, loopback: addr.IP.IsLoopback(), cookie: "tandem_" + strconv.Itoa(addr.Port),
		public: config.PublicURL, certificate: config.Certificate,
		logins: loadLogins(stopping, config.Workspace.StateDir(), config.Token), guesses: &guesses{log: config.Log},
		stopping: stopping, log: config.Log,
	}
}

// checkSource keeps other web pages out. Origin stops a page that calls this
// address; Host stops one that has pointed its own name at it (DNS rebinding).
func (g gate) checkSource(r *http.Request) error {
	if !g.answersTo((&url.URL{Host: r.Host}).Hostname()) {
		return ops.Errorf(workspace.Forbidden, "Use the address that `tandem serve` printed, or start it with this one as --public-url.", "this server does not answer to the host %q", r.Host)
	}
	if origin := r.Header.Get("Origin"); origin != "" && !strings.EqualFold(origin, g.originOf(r)) {
		return ops.Errorf(workspace.Forbidden, "Call it from its own page, or from a program that sends no Origin. Behind a proxy, start `tandem serve` with --public-url.", "this server takes no requests from the origin %q", origin)
	}
	return nil
}

func (g gate) answersTo(host string) bool {
	if g.public != nil && strings.EqualFold(host, g.public.Hostname()) || g.certificate != nil && g.certificate.Covers(host) {
		return true
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback() || !g.loopback
	}
	return strings.EqualFold(host, "localhost") || g.hostname != "" && strings.EqualFold(host, g.hostname)
}

// credential is what a request has shown.
type credential struct {
	// named is zero for the owner's token.
	named token.Token
	// lasts ends at a shutdown, or when the browser logs out.
	lasts context.Context
}

func (c credential) isBound() bool { return c.named.ID != "" }

// actor takes a named token's own, whatever the request claims.
func (c credential) actor(r *http.Request) (workspace.Actor, error) {
	return workspace.NewActor(cmp.Or(c.named.Actor, r.Header.Get("Tandem-Actor"), "user"), r.Header.Get("Tandem-Session"))
}

func (g gate) verify(secret string) (_ credential, err error) {
	c := credential{lasts: g.stopping}
	if secret == "" || subtle.ConstantTimeCompare([]byte(secret), []byte(g.token)) != 1 {
		c.named, err = token.Verify(g.ws.StateDir(), secret)
	}
	return c, err
}

// check refuses a holder whose token no longer works, or who has no grant.
func (g gate) check(h holder) error {
	if h.tokenID != "" {
		if _, err := token.Recheck(g.ws.StateDir(), h.tokenID); err != nil {
			return err
		}
	}
	actor, err := workspace.NewActor(h.actor, "")
	if err != nil {
		return err
	}
	_, err = ops.Call{Workspace: g.ws, Actor: actor, Bound: h.tokenID != ""}.Needing(access.Viewer, "a request")
	return err
}

func isPage(r *http.Request) bool {
	return isRead(r) && !isStream(r) && r.URL.Path != metricsPath && r.URL.Path != mcpPath && !strings.HasPrefix(r.URL.Path, "/api/")
}

func isStream(r *http.Request) bool {
	return r.URL.Path == "/ws" || r.URL.Path == "/api/events" || r.URL.Path == attentionPath
}

// admit returns the request's credential, or else answers the request itself.
func (g gate) admit(w http.ResponseWriter, r *http.Request) (_ credential, ok bool) {
	switch query := r.URL.Query(); {
	case isPage(r) && query.Has("token"):
		g.logIn(w, r, query.Get("token"), addressOf(r))
	case r.URL.Path == web.LoginPath:
		g.loginPage(w, r)
	case r.URL.Path == web.LogoutPath:
		g.logOut(w, r)
	default:
		c, err := g.credentialOf(r)
		if err == nil {
			return c, true
		}
		g.turnAway(w, r, err)
	}
	return credential{}, false
}

func (g gate) turnAway(w http.ResponseWriter, r *http.Request, why error) {
	var wait time.Duration
	if isGuess(why) && (r.Header.Get("Authorization") != "" || r.URL.Query().Get("token") != "") {
		wait = g.guesses.add("")
	}
	switch {
	case wait > 0:
		retryAfter(w, wait)
		fail(w, errGuessing(wait))
	case isPage(r):
		askToLogIn(w, r, why)
	default:
		fail(w, why)
	}
}

func isGuess(err error) bool { return errors.Is(err, error(token.ErrUnknown)) }

func isRead(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

func (g gate) credentialOf(r *http.Request) (credential, error) {
	scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	isBearer := strings.EqualFold(scheme, "Bearer")
	if isBearer {
		if c, err := g.verify(strings.TrimSpace(bearer)); !isGuess(err) {
			return c, err
		}
	}
	// A browser can put no header on a stream, so there the token may be in the URL.
	if isStream(r) {
		if c, err := g.verify(r.URL.Query().Get("token")); !isGuess(err) {
			return c, err
		}
	}
	if isBearer {
		return credential{}, token.ErrUnknown
	}
	return g.loginOf(r)
}

// isFromAnotherPage reports whether a page elsewhere does more than link here. To SameSite, another
// port of this host is the same site, and its images and scripts come with no Origin.
func isFromAnotherPage(r *http.Request) bool {
	site, isLink := r.Header.Get("Sec-Fetch-Site"), isRead(r) && r.Header.Get("Sec-Fetch-Dest") == "document"
	return (site == "same-site" || site == "cross-site") && !isLink
}

func (g gate) loginOf(r *http.Request) (c credential, err error) {
	secret := g.secretOf(r)
	if c.lasts = g.logins.find(secret); c.lasts == nil {
		return c, token.ErrUnknown
	}
	if id := tokenIDIn(secret); id != "" && secret != g.token {
		c.named, err = token.Recheck(g.ws.StateDir(), id)
	}
	return c, err
}

// secretOf returns the cookie of a valid login, or "". A page on another port of this host can set
// one of the same name, so all are tried.
func (g gate) secretOf(r *http.Request) string {
	if isFromAnotherPage(r) {
		return ""
	}
	for _, cookie := range r.CookiesNamed(g.cookie) {
		if g.logins.find(cookie.Value) != nil {
			return cookie.Value
		}
	}
	return ""
}
