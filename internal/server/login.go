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
	case g.isLoggedIn(r):
		http.Redirect(w, r, pageAt(query.Get("next")), http.StatusSeeOther)
	default:
		web.Login(w, r, http.StatusOK, web.LoginForm{Next: pageAt(query.Get("next")), LoggedOut: query.Has("out")})
	}
}

func (g gate) isLoggedIn(r *http.Request) bool {
	c, err := g.loginOf(r)
	return err == nil && g.mayLogIn(c) == nil
}

func (g gate) mayLogIn(c credential) error {
	if !c.isBound() {
		return nil
	}
	return g.check(holder{c.named.ID, c.named.Actor})
}

// askToLogIn answers a request for a page from a browser that is not logged in, or no longer.
func askToLogIn(w http.ResponseWriter, r *http.Request, why error) {
	form := web.LoginForm{Next: pageAt(addressOf(r))}
	if !isGuess(why) {
		form.Refusal = ops.AsError(why)
	} else if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		// A link on another site comes without the cookie, which a step from this page will have.
		w.Header().Set("Refresh", "0; url="+web.LoginPath+"?"+url.Values{"next": {form.Next}}.Encode())
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	web.Login(w, r, ops.HTTPStatus(why), form)
}

// logIn trades the token for a cookie, and leads on to the page next.
func (g gate) logIn(w http.ResponseWriter, r *http.Request, token, next string) {
	c, err := g.verify(strings.TrimSpace(token))
	if err == nil {
		err = g.mayLogIn(c)
	}
	if isGuess(err) {
		status, wait := http.StatusUnauthorized, g.guesses.add("")
		if w.Header().Set("WWW-Authenticate", "Bearer"); wait > 0 {
			status = http.StatusTooManyRequests
			retryAfter(w, wait)
		}
		web.Login(w, r, status, web.LoginForm{Next: pageAt(next), WrongToken: true, TooMany: wait > 0})
		return
	} else if err != nil {
		w.Header().Set("WWW-Authenticate", "Bearer")
		web.Login(w, r, ops.HTTPStatus(err), web.LoginForm{Next: pageAt(next), Refusal: ops.AsError(err)})
		return
	}
	// One login to a browser, so that logging out ends the streams of all its tabs.
	secret := g.secretOf(r)
	if secret != "" && tokenIDIn(secret) != c.named.ID {
		g.endLogin(secret)
		secret = ""
	}
	if secret == "" || secret == g.token {
		if secret, err = g.logins.begin(c.named.ID); err != nil {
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
		g.endLogin(cookie.Value)
	}
	g.setCookie(w, r, "", -1)
	w.Header().Set("Clear-Site-Data", `"cache"`) // raw files are cached, and Back would show them
	http.Redirect(w, r, web.LoginPath+"?out", http.StatusSeeOther)
}

func (g gate) endLogin(secret string) {
	if err := g.logins.end(secret); err != nil {
		g.log.Warn("a logout cannot be stored", "reason", err.Error())
	}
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
