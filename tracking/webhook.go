package tracking

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
)

type webhook struct {
	*endpoint
	key           []byte
	authorization string
}

// NewWebhook returns the provider "webhook", which posts {"events":[…]} to url, signed as Standard Webhooks are.
//
// authorization, if given, is the whole Authorization header. A secret that starts with whsec_ is base64, as in that
// standard, and any other is the key itself. With no secret, authorization is the key. With neither, nothing is signed.
func NewWebhook(url, secret, authorization string) (Provider, error) {
	secret, authorization = strings.TrimSpace(secret), strings.TrimSpace(authorization)
	if strings.ContainsFunc(authorization, unicode.IsControl) {
		return nil, errors.New("the webhook's Authorization header has a control character in it")
	}
	credential := authorization[strings.LastIndex(authorization, " ")+1:]
	e, err := newEndpoint("webhook", url, secret, credential)
	if err != nil {
		return nil, err
	}
	if len(e.url.Path) > len("/hook") { // some services put the secret there
		e.secrets = append(e.secrets, e.url.EscapedPath())
	}
	w := &webhook{endpoint: e, key: []byte(cmp.Or(secret, authorization)), authorization: authorization}
	if encoded, ok := strings.CutPrefix(secret, "whsec_"); ok {
		if w.key, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=")); err != nil || len(w.key) == 0 {
			return nil, errors.New("the webhook's secret starts with whsec_, and the rest is not base64")
		}
	}
	return w, nil
}

func (w *webhook) String() string {
	if len(w.key) == 0 {
		return w.endpoint.String() + " (unsigned)"
	}
	return w.endpoint.String()
}

func (w *webhook) Send(ctx context.Context, batch []Event) error {
	return w.send(ctx, batch, route{
		maxBody: 1_000_000, authorise: w.authorise,
		encode: func(events []Event) any {
			return struct {
				Events []Event `json:"events"`
			}{events}
		},
		judge: func(a *answer) ruling {
			if a.ok() {
				return ruling{}
			}
			return ruling{err: a.failure(""), retry: a.isTemporary()}
		},
	})
}

// authorise gives a repeated request the same id, and a new time so that it is not taken for a replay.
func (w *webhook) authorise(header http.Header, body []byte) {
	id, timestamp := "msg_"+uuidFor(string(body)), strconv.FormatInt(time.Now().Unix(), 10)
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", timestamp)
	if len(w.key) > 0 {
		header.Set("Webhook-Signature", w.signature(id, timestamp, body))
	}
	if w.authorization != "" {
		header.Set("Authorization", w.authorization)
	}
}

func (w *webhook) signature(id, timestamp string, body []byte) string {
	mac := hmac.New(sha256.New, w.key)
	fmt.Fprintf(mac, "%s.%s.%s", id, timestamp, body)
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
