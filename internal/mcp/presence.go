package mcp

import (
	"context"
	"crypto/rand"
	"net/http"
)

// presenceHeader leads from a call back to its HTTP request, of which the SDK passes on only the headers.
const presenceHeader = "Tandem-Presence"

// presence lasts while a client could still hear an answer. A call that waits for
// news ends with it, or the news would count as told. Any other call is finished.
type presence struct {
	session string
	lasts   context.Context
	end     context.CancelFunc
}

func (d *Door) attend(ctx context.Context, key, session string) (leave func()) {
	p := presence{session: session}
	p.lasts, p.end = context.WithCancel(ctx)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.presences[key] = p
	return func() {
		p.end()
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.presences, key)
	}
}

func (d *Door) attendRequest(r *http.Request) (_ *http.Request, leave func()) {
	key, session := rand.Text(), r.Header.Get(sessionHeader)
	if r.Method == http.MethodDelete && session != "" {
		d.dismiss(session) // the SDK waits for the session's calls
	}
	r = r.Clone(r.Context())
	r.Header.Set(presenceHeader, key)
	return r, d.attend(r.Context(), key, session)
}

func (d *Door) dismiss(session string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range d.presences {
		if p.session == session {
			p.end()
		}
	}
}

func presenceKey(req caller) string {
	if extra := req.GetExtra(); extra != nil {
		return extra.Header.Get(presenceHeader)
	}
	return req.GetSession().ID()
}

// whilePresent returns a context that ends when the request's client leaves.
func (r *request) whilePresent(ctx context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	r.mu.Lock()
	p, present := r.presences[r.presence]
	r.mu.Unlock()
	if !present {
		cancel()
		return ctx, cancel
	}
	unlink := context.AfterFunc(p.lasts, cancel)
	return ctx, func() { unlink(); cancel() }
}
