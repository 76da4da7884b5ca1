package web

import "net/http"

// The addresses that need no login, besides shared links.
const (
	LoginPath  = "/login"
	LogoutPath = "/logout"
)

// LoginForm is what the login page says.
type LoginForm struct {
	// Next is the page that it leads on to.
	Next                  string
	WrongToken, LoggedOut bool
}

// Login asks for the token.
func Login(w http.ResponseWriter, r *http.Request, status int, form LoginForm) {
	page := standalone{screen: screen{Title: "Log in · Tandem", Template: "login", Data: form}, Theme: themeOf(r)}
	page.show(w, status, "img-src data:; form-action 'self'")
}
