package tracking

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	requestTimeout = 15 * time.Second
	maxAnswer      = 1 << 20
	maxErrorLength = 300
)

// endpoint is the receiver of a built-in provider.
type endpoint struct {
	name string
	url  url.URL
	// secrets are kept out of errors, since a receiver may repeat what it was sent.
	secrets []string
	// transport is nil for the default one.
	transport http.RoundTripper
}

// Name implements Provider.
func (e *endpoint) Name() string { return e.name }

// String is where the events go, without the rest of the URL, which may be a secret.
func (e *endpoint) String() string { return e.url.Scheme + "://" + e.url.Host }

// newEndpoint never quotes address in an error.
func newEndpoint(name, address string, secrets ...string) (*endpoint, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fmt.Errorf("the address for %s is not a URL that starts with https:// or http://", name)
	}
	if u.User != nil {
		password, _ := u.User.Password()
		secrets = append(secrets, cmp.Or(password, u.User.Username()), basic(u.User.Username(), password))
	}
	secrets = slices.DeleteFunc(append(secrets, u.RawQuery), func(secret string) bool { return secret == "" })
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) }) // one may be a part of another
	return &endpoint{name: name, url: *u, secrets: secrets}, nil
}

// newService is newEndpoint for a host, which may lack its scheme, or end in the route that it was copied with.
func newService(name, key, host, route string) (*endpoint, error) {
	if key == "" || strings.ContainsFunc(key, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
		return nil, fmt.Errorf("the key for %s is empty, or has a space in it", name)
	}
	if !strings.Contains(host, "://") {
		host = "https://" + host
	}
	e, err := newEndpoint(name, host, key, basic(key, ""))
	if err == nil {
		e.url.Path, e.url.RawPath = strings.TrimSuffix(strings.TrimRight(e.url.Path, "/"), route), ""
	}
	return e, err
}

func basic(user, password string) string {
	return base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
}

// answer is a receiver's reply.
type answer struct {
	status     int
	retryAfter time.Duration
	body       []byte
}

func (e *endpoint) post(ctx context.Context, r route, body []byte) (*answer, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	address := e.url
	if r.path != "" {
		address.Path, address.RawQuery = address.Path+r.path, r.query
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, withoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "tandem")
	if r.authorise != nil {
		r.authorise(request.Header, body)
	}
	// A redirect would take the key in the body to wherever the receiver says.
	client := http.Client{Transport: e.transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err == nil {
		defer response.Body.Close()
		body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errStopped
	} else if err != nil {
		return nil, withoutURL(err)
	}
	return &answer{status: response.StatusCode, retryAfter: parseRetryAfter(response.Header.Get("Retry-After")), body: body}, nil
}

func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}

func parseRetryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxAsked.Seconds()) * float64(time.Second))
	}
	if date, err := http.ParseTime(value); err == nil {
		return max(time.Until(date), 0)
	}
	return 0
}

func (a *answer) ok() bool { return a.status/100 == 2 }

// isPage is true of the 200 that a portal or a wrong host gives.
func (a *answer) isPage() bool { return bytes.HasPrefix(bytes.TrimSpace(a.body), []byte("<")) }

// isTemporary is the usual rule for what is worth another attempt.
func (a *answer) isTemporary() bool {
	return a.status == http.StatusRequestTimeout || a.status == http.StatusTooManyRequests || a.status/100 == 5
}

// failure describes the answer, with the receiver's own reason if it gave one.
func (a *answer) failure(reason string) error {
	status := strings.TrimSpace(fmt.Sprintf("it answered %d %s", a.status, http.StatusText(a.status)))
	switch {
	case a.status/100 == 3:
		reason = "redirects are not followed, so give the final address"
	case a.ok() && a.isPage():
		reason = "that is a web page, so check the host"
	case reason == "":
		return errors.New(status)
	}
	return fmt.Errorf("%s: %s", status, reason)
}

// presentable makes err one short line with no secret.
func (e *endpoint) presentable(err error) error {
	text := err.Error()
	for _, secret := range e.secrets {
		text = strings.ReplaceAll(text, secret, "…")
	}
	return errors.New(cutRunes(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }), " "), maxErrorLength))
}
