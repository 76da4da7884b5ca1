package web

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"html/template"
	"net/http"
	"strings"
	"sync"
)

// outside renders the pages that are shown without a login. It has no operations to call.
var outside = sync.OnceValue(func() *site { return newSite(nil, nil) })

// inlineStyle is the stylesheet, which those pages carry since /static/ needs a login, and the policy's source for it.
var inlineStyle = sync.OnceValues(func() (element template.HTML, source string) {
	sheet := strings.ReplaceAll(string(stylesheet()), "\r", "") // as a browser does before it hashes
	// A template would strip the comments, which the hash covers.
	return template.HTML("<style>" + sheet + "</style>"), hashSource(sheet)
})

// hashSource is how a policy allows one inline style or script.
func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// standalone is what standalone.html shows: a screen with no frame around it.
type standalone struct {
	screen
	Theme string
	// Script is the address of a module, if it has one.
	Script string
	Style  template.HTML
	Body   template.HTML
}

// show sends the page under a policy that allows its style, and the directives in allowed.
func (p standalone) show(w http.ResponseWriter, status int, allowed string) {
	var err error
	if p.Body, err = outside().fragment(p.Template, p.Data); err != nil {
		refuse(w, http.StatusInternalServerError, errors.New("this page cannot be shown")) // a stranger is not told why
		return
	}
	var source string
	p.Style, source = inlineStyle()
	outside().render(w, status, "default-src 'none'; style-src "+source+"; base-uri 'none'; frame-ancestors 'none'; "+allowed, "standalone.html", p)
}
