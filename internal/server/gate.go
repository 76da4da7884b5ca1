package server

import (
	"cmp"
	"context"
	"crypto/subtle"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/web"
	"github.com/tandem/tandem/workspace"
)

// gate decides who gets in.
type gate struct {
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
		token: config.Token, hostname: config.Hostname, loopback: addr.IP.IsLoopback(), cookie: "tandem_" + strconv.Itoa(addr.Port),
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

func (g gate) accepts(token string) bool {
	return token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(g.token)) == 1
}

// admit returns the request's actor and a context that ends with its right to be here, or else answers the request itself.
func (g gate) admit(w http.ResponseWriter, r *http.Request) (_ workspace.Actor, lasts context.Context) {
	isStream := r.URL.Path == "/ws" || r.URL.Path == "/api/events"
	isPage := !isStream && r.URL.Path != metricsPath && r.URL.Path != mcpPath && !strings.HasPrefix(r.URL.Path, "/api/") && isRead(r)
	query := r.URL.Query()
	switch lasts = g.rightOf(r, isStream); {
	case isPage && query.Has("token"):
		g.logIn(w, r, query.Get("token"), addressOf(r))
	case r.URL.Path == web.LoginPath:
		g.loginPage(w, r)
	case r.URL.Path == web.LogoutPath:
		g.logOut(w, r)
	case lasts != nil:
		actor, err := workspace.NewActor(cmp.Or(r.Header.Get("Tandem-Actor"), "user"), r.Header.Get("Tandem-Session"))
		if err == nil {
			return actor, lasts
		}
		fail(w, err)
	default:
		g.turnAway(w, r, isPage)
	}
	return workspace.Actor{}, nil
}

func (g gate) turnAway(w http.ResponseWriter, r *http.Request, isPage bool) {
	var wait time.Duration
	if r.Header.Get("Authorization") != "" || r.URL.Query().Get("token") != "" {
		wait = g.guesses.add("")
	}
	switch {
	case wait > 0:
		retryAfter(w, wait)
		fail(w, errGuessing(wait))
	case isPage:
		askToLogIn(w, r)
	default:
		w.Header().Set("WWW-Authenticate", "Bearer")
		fail(w, ops.Errorf(ops.Unauthorized, "Send `Authorization: Bearer TOKEN`, with the token that `tandem serve` printed.", "the token is missing or wrong"))
	}
}

func isRead(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// rightOf returns a context that lasts as long as the request's credential holds, or nil.
func (g gate) rightOf(r *http.Request, isStream bool) context.Context {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	isBearer := strings.EqualFold(scheme, "Bearer")
	switch {
	// A browser can put no header on a stream, so there the token may be in the URL.
	case isBearer && g.accepts(strings.TrimSpace(token)), isStream && g.accepts(r.URL.Query().Get("token")):
		return g.stopping
	case isBearer:
		return nil
	}
	return g.loginOf(r)
}

// isFromAnotherPage reports whether a page elsewhere does more than link here. To SameSite, another
// port of this host is the same site, and its images and scripts come with no Origin.
func isFromAnotherPage(r *http.Request) bool {
	site, isLink := r.Header.Get("Sec-Fetch-Site"), isRead(r) && r.Header.Get("Sec-Fetch-Dest") == "document"
	return (site == "same-site" || site == "cross-site") && !isLink
}

func (g gate) loginOf(r *http.Request) context.Context { return g.logins.find(g.secretOf(r)) }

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
