package telemetry

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/url"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/tracking"
	"github.com/tandem/tandem/workspace"
)

// wish is a provider that the settings ask for.
type wish struct {
	name string
	// to is its address, and secrets what it is sent along with the events.
	to      value
	secrets []value
	build   func(to string, secrets []string) (tracking.Provider, error)
}

// value is written in the settings, or else is in a variable, or else is not given.
type value struct{ key, literal, variable string }

func wishesOf(t config.Tracking) (wishes []wish) {
	if w := t.Webhook; w != nil {
		wishes = append(wishes, wish{
			name: "webhook", to: value{"url", w.URL, w.URLEnv}, secrets: []value{{"secret", w.Secret, w.SecretEnv}, {"auth", w.Auth, w.AuthEnv}},
			build: func(to string, secrets []string) (tracking.Provider, error) {
				return tracking.NewWebhook(to, secrets[0], secrets[1])
			},
		})
	}
	service := func(name, keyName string, a *config.Analytics, build func(key, host string) (tracking.Provider, error)) {
		if a == nil {
			return
		}
		key := value{keyName, a.Key, a.KeyEnv}
		if a.Key == "" {
			key.variable = cmp.Or(a.KeyEnv, usualVariable(name, keyName))
		}
		wishes = append(wishes, wish{
			name: name, to: value{key: "host", literal: a.URL()}, secrets: []value{key},
			build: func(to string, secrets []string) (tracking.Provider, error) { return build(secrets[0], to) },
		})
	}
	service("posthog", "api_key", t.PostHog, tracking.NewPostHog)
	service("mixpanel", "token", (*config.Analytics)(t.Mixpanel), tracking.NewMixpanel)
	service("amplitude", "api_key", t.Amplitude, tracking.NewAmplitude)
	return wishes
}

// usualVariable is the one that sets key for a service without any settings, such as POSTHOG_HOST.
func usualVariable(service, key string) string { return strings.ToUpper(service + "_" + key) }

func (w wish) provider(getenv func(string) string) (_ tracking.Provider, err error) {
	resolve := func(v value) string {
		if v.variable == "" {
			return v.literal
		}
		text := getenv(v.variable)
		if strings.TrimSpace(text) == "" {
			err = fmt.Errorf("%s is not set", v.variable)
		}
		return text
	}
	to := cmp.Or(resolve(w.to), getenv(usualVariable(w.name, w.to.key)))
	var secrets []string
	for _, secret := range w.secrets {
		secrets = append(secrets, resolve(secret))
	}
	if err != nil {
		return nil, err
	}
	return w.build(to, secrets)
}

// movesUsualKey reports whether w is for the key in the service's usual variable, and alone says where that belongs.
func (w wish) movesUsualKey(getenv func(string) string) bool {
	key := w.secrets[0]
	return key.variable == usualVariable(w.name, key.key) && w.to.literal != "" && getenv(usualVariable(w.name, w.to.key)) == ""
}

// AskedOfTracking is an ops.Asker.
func AskedOfTracking(ws *workspace.Workspace) []trust.Item {
	if item, ok := itemOf(trackingOf(ws.Settings())); ok {
		return []trust.Item{item}
	}
	return nil
}

func trackingOf(settings []byte) config.Tracking {
	if parsed, err := config.Parse(settings); err == nil {
		return parsed.Tracking
	}
	return config.Tracking{}
}

// itemOf is one item for the whole section, since what is forwarded matters together with where it goes.
func itemOf(t config.Tracking) (_ trust.Item, ok bool) {
	var text strings.Builder
	var names, deeds []string
	for _, w := range wishesOf(t) {
		names = append(names, w.name)
		fmt.Fprintf(&text, "%s:\n%s", w.name, w.to.line(shownAddress))
		for _, secret := range w.secrets {
			text.WriteString(secret.line(hidden))
		}
	}
	if len(names) > 0 {
		deeds = append(deeds, "send tracking events to "+strings.Join(names, ", "))
	}
	if f := t.Forward; f != nil {
		deeds = append(deeds, "forward workspace events, with their paths and actors, to every tracking provider")
		fmt.Fprintf(&text, "forward:\n  types: %s\n  paths: %s\n", quotedOrAll(f.Types), quotedOrAll(f.Paths))
	}
	return trust.Item{Key: "tracking", What: strings.Join(deeds, ", and "), Text: text.String()}, len(deeds) > 0
}

func quotedOrAll(list []string) string {
	if len(list) == 0 {
		return "all"
	}
	return fmt.Sprintf("%q", list)
}

func (v value) line(show func(literal string) string) string {
	switch {
	case v.variable != "":
		return fmt.Sprintf("  %s: the value of $%s\n", v.key, v.variable)
	case v.literal != "":
		return fmt.Sprintf("  %s: %s\n", v.key, show(v.literal))
	}
	return ""
}

// hidden changes when secret does, and does not show it.
func hidden(secret string) string {
	return fmt.Sprintf("(hidden, fingerprint %.16x)", sha256.Sum256([]byte(secret)))
}

// shownAddress hides a login and a query, and also a path with a part as long as a token.
func shownAddress(address string) string {
	const shortestToken = 16
	u, err := url.Parse(address)
	if err != nil {
		return hidden(address)
	}
	parts := strings.Split(u.EscapedPath(), "/")
	for i, part := range parts {
		if len(part) >= shortestToken {
			parts[i] = "…"
		}
	}
	shown := (&url.URL{Scheme: u.Scheme, Host: u.Host}).String() + strings.Join(parts, "/")
	if shown != address {
		shown += " and more " + hidden(address)
	}
	return shown
}
