package server

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// ParsePublicURL checks an address for Config.PublicURL, and spells it as a browser spells an Origin.
func ParsePublicURL(address string) (*url.URL, error) {
	const fix = "Give a scheme and a host in ASCII, as in https://notes.example.com. The page cannot be served below a path."
	given, err := url.Parse(address)
	if err != nil || given.Scheme != "http" && given.Scheme != "https" || given.Hostname() == "" || strings.ContainsFunc(given.Host, func(r rune) bool { return r > '~' }) {
		return nil, ops.Errorf(workspace.Invalid, fix, "%q is not a web address", address)
	}
	if strings.Trim(given.Path, "/")+given.RawQuery+given.Fragment != "" || given.User != nil {
		return nil, ops.Errorf(workspace.Invalid, fix, "%q has more than a scheme, a host and a port", given.Redacted())
	}
	return &url.URL{Scheme: given.Scheme, Host: plainHost(given.Scheme, given.Host)}, nil
}

func plainHost(scheme, host string) string {
	if scheme == "https" {
		return strings.TrimSuffix(strings.ToLower(host), ":443")
	}
	return strings.TrimSuffix(strings.ToLower(host), ":80")
}

// originOf is the scheme and host that the client used. The proxy's headers can be believed: they admit no
// origin but this server's own, and a page elsewhere cannot make a browser send them.
func (g gate) originOf(r *http.Request) string {
	if g.cameByProxy(r) {
		return g.public.String()
	}
	scheme := "http"
	if r.TLS != nil || strings.HasPrefix(r.Header.Get("X-Forwarded-Proto"), "https") {
		scheme = "https"
	}
	return scheme + "://" + plainHost(scheme, r.Host)
}

// cameByProxy goes by any sign of one, since proxies differ in what they pass on.
func (g gate) cameByProxy(r *http.Request) bool {
	if g.public == nil {
		return false
	}
	host := plainHost(g.public.Scheme, r.Host)
	return host == g.public.Host || host == g.public.Hostname() || r.Header.Get("Origin") == g.public.String() ||
		slices.ContainsFunc([]string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"}, func(name string) bool { return r.Header.Get(name) != "" })
}

// linkBase is what links for other people start with.
func (g gate) linkBase(r *http.Request) string {
	if g.public != nil {
		return g.public.String()
	}
	return g.originOf(r)
}
