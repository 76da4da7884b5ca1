package server

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/web"
	"github.com/tandem/tandem/workspace"
)

const maxFormSize = 64 << 10

// loginPage shows the form, and takes it.
func (g gate) loginPage(w http.ResponseWriter, r *http.Request) {
	switch query := r.URL.Query(); {
	case r.Method == http.MethodPost:
		r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
		g.logIn(w, r, tokenIn(r.PostFormValue("token")), r.PostFormValue("next"))
	case !isRead(r):
		wrongMethod(w, r, "GET, HEAD, POST")
	case g.loginOf(r) != nil:
		http.Redirect(w, r, pageAt(query.Get("next")), http.StatusSeeOther)
	default:
		web.Login(w, r, http.StatusOK, web.LoginForm{Next: pageAt(query.Get("next")), LoggedOut: query.Has("out")})
	}
}

// askToLogIn answers a request for a page from a browser that is not logged in.
func askToLogIn(w http.ResponseWriter, r *http.Request) {
	form := web.LoginForm{Next: pageAt(addressOf(r))}
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		// A link on another site comes without the cookie, which a step from this page will have.
		w.Header().Set("Refresh", "0; url="+web.LoginPath+"?"+url.Values{"next": {form.Next}}.Encode())
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	web.Login(w, r, http.StatusUnauthorized, form)
}

// logIn trades the token for a cookie, and leads on to the page next.
func (g gate) logIn(w http.ResponseWriter, r *http.Request, token, next string) {
	if !g.accepts(strings.TrimSpace(token)) {
		status, wait := http.StatusUnauthorized, g.guesses.add("")
		if w.Header().Set("WWW-Authenticate", "Bearer"); wait > 0 {
			status = http.StatusTooManyRequests
			retryAfter(w, wait)
		}
		web.Login(w, r, status, web.LoginForm{Next: pageAt(next), WrongToken: true, TooMany: wait > 0})
		return
	}
	// One login to a browser, so that logging out ends the streams of all its tabs.
	secret := g.secretOf(r)
	if secret == "" || secret == g.token {
		var err error
		if secret, err = g.logins.begin(); err != nil {
			g.log.Warn("a login cannot be stored, so it ends with this process", "reason", err.Error())
		}
	}
	g.setCookie(w, r, secret, int(loginLifetime.Seconds()))
	http.Redirect(w, r, pageAt(next), http.StatusSeeOther)
}

func (g gate) logOut(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		wrongMethod(w, r, http.MethodPost)
		return
	}
	if isFromAnotherPage(r) {
		fail(w, ops.Errorf(workspace.Forbidden, "Log out from the sidebar.", "only this server's own page can log out"))
		return
	}
	for _, cookie := range r.CookiesNamed(g.cookie) {
		if err := g.logins.end(cookie.Value); err != nil {
			g.log.Warn("a logout cannot be stored", "reason", err.Error())
		}
	}
	g.setCookie(w, r, "", -1)
	w.Header().Set("Clear-Site-Data", `"cache"`) // raw files are cached, and Back would show them
	http.Redirect(w, r, web.LoginPath+"?out", http.StatusSeeOther)
}

func (g gate) setCookie(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: g.cookie, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: strings.HasPrefix(g.originOf(r), "https:"),
	})
}

// tokenIn takes the link that serve printed as well as the token alone.
func tokenIn(pasted string) string {
	if _, query, isLink := strings.Cut(pasted, "?"); isLink {
		values, _ := url.ParseQuery(query) // it keeps what it can read
		return values.Get("token")
	}
	return pasted
}

// pageAt makes any text the address of a page on this server, with no token in it.
func pageAt(address string) string {
	given, err := url.Parse(address)
	if err != nil {
		return "/"
	}
	query := given.Query()
	query.Del("token")
	// One leading slash only: "//host" would lead to another site.
	page := url.URL{Path: "/" + strings.TrimLeft(given.Path, `/\`), RawQuery: query.Encode(), Fragment: given.Fragment}
	if page.Path == web.LoginPath || page.Path == web.LogoutPath {
		return "/"
	}
	return page.String()
}

// addressOf keeps a path that starts with two slashes from being taken for a host.
func addressOf(r *http.Request) string { return "/" + strings.TrimLeft(r.URL.RequestURI(), "/") }
