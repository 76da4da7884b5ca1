package web

import (
	"html/template"
	"net/http"

	"github.com/tandem/tandem/workspace"
)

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
	// TooMany is set when wrong tokens keep coming.
	TooMany bool
	// Refusal is why a token that is this folder's does not work.
	Refusal *workspace.Error
}

// keepFragment lets the page that the form leads on to inherit a #fragment, which a server never sees.
const keepFragment = `document.forms[0].action += location.hash`

// Script is inline, since /static/ needs a login.
func (LoginForm) Script() template.HTML { return "<script>" + keepFragment + "</script>" }

// Login asks for the token.
func Login(w http.ResponseWriter, r *http.Request, status int, form LoginForm) {
	page := standalone{screen: screen{Title: "Log in · Tandem", Template: "login", Data: form}, Theme: themeOf(r)}
	page.show(w, status, "img-src data:; form-action 'self'; script-src "+hashSource(keepFragment))
}
