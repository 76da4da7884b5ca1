package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
)

// Tracking says where events are sent. What is nil is off. A field that ends in Env names a variable that holds the value.
type Tracking struct {
	Webhook   *Webhook   `yaml:"webhook"`
	PostHog   *Analytics `yaml:"posthog"`
	Mixpanel  *Mixpanel  `yaml:"mixpanel"`
	Amplitude *Analytics `yaml:"amplitude"`
	Forward   *Forward   `yaml:"forward"`
}

// Webhook is a receiver of the owner's own.
type Webhook struct {
	URL       string `yaml:"url"`
	URLEnv    string `yaml:"url_env"`
	Secret    string `yaml:"secret"`
	SecretEnv string `yaml:"secret_env"`
	Auth      string `yaml:"auth"`
	AuthEnv   string `yaml:"auth_env"`
}

// Analytics is a project at PostHog or Amplitude.
type Analytics struct {
	Key    string `yaml:"api_key"`
	KeyEnv string `yaml:"api_key_env"`
	Host   string `yaml:"host"`
}

// Mixpanel is Analytics in Mixpanel's words.
type Mixpanel struct {
	Key    string `yaml:"token"`
	KeyEnv string `yaml:"token_env"`
	Host   string `yaml:"host"`
}

// Forward selects workspace events. An empty list selects all.
type Forward struct {
	Types []string `yaml:"types"`
	Paths []string `yaml:"paths"`
}

// Check says what is wrong with f, if anything.
func (f Forward) Check() error {
	known := []string{"add", "change", "unlink", "move", "conflict", "resolved", "app.*", "system.*", "*"}
	for _, kind := range f.Types {
		isEmitted := strings.HasPrefix(kind, "app.") || strings.HasPrefix(kind, "system.")
		if !slices.Contains(known, kind) && (!isEmitted || !spell.IsEventName(strings.TrimSuffix(kind, ".*"))) {
			return fmt.Errorf("%q is not a type of event; the nearest is %q, of %s", kind, spell.Nearest(kind, known), spell.List(known))
		}
	}
	for _, glob := range f.Paths {
		if glob == "" || strings.HasPrefix(glob, "!") || pathrule.TooManyAlternatives(glob) || !doublestar.ValidatePattern(glob) {
			return fmt.Errorf("%q is not a valid glob; check its brackets and braces, and put no ! before it", glob)
		}
	}
	return nil
}

// vetTracking turns off each entry that is wrong. Its reasons quote nothing that may be a secret.
func (s *Settings) vetTracking(node *yaml.Node) {
	t := &s.Tracking
	isWrong := func(name string, err error) bool {
		if err != nil {
			s.report(child(node, name), "tracking.%s is off: %v", name, err)
		}
		return err != nil
	}
	if t.Webhook != nil && isWrong("webhook", t.Webhook.check()) {
		t.Webhook = nil
	}
	if t.PostHog != nil && isWrong("posthog", t.PostHog.check("api_key")) {
		t.PostHog = nil
	}
	if t.Mixpanel != nil && isWrong("mixpanel", (*Analytics)(t.Mixpanel).check("token")) {
		t.Mixpanel = nil
	}
	if t.Amplitude != nil && isWrong("amplitude", t.Amplitude.check("api_key")) {
		t.Amplitude = nil
	}
	if t.Forward != nil && isWrong("forward", t.Forward.Check()) {
		t.Forward = nil
	}
}

func (w *Webhook) check() error {
	if w.URL == "" && w.URLEnv == "" {
		return errors.New("it needs url or url_env")
	} else if w.URL != "" && !isWebAddress(w.URL) {
		return errors.New("url must be a URL that starts with https:// or http://")
	}
	for _, field := range [][3]string{{"url", w.URL, w.URLEnv}, {"secret", w.Secret, w.SecretEnv}, {"auth", w.Auth, w.AuthEnv}} {
		if err := checkValueOrVariable(field[0], field[1], field[2]); err != nil {
			return err
		}
	}
	return nil
}

func (a *Analytics) check(keyName string) error {
	if a.Host != "" && !isWebAddress(a.URL()) {
		return errors.New("host must be a host's name, or a URL that starts with https:// or http://")
	}
	return checkValueOrVariable(keyName, a.Key, a.KeyEnv)
}

// URL is Host with its scheme.
func (a *Analytics) URL() string {
	if a.Host == "" || strings.Contains(a.Host, "://") {
		return a.Host
	}
	return "https://" + a.Host
}

func isWebAddress(address string) bool {
	u, err := url.Parse(address)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

// checkValueOrVariable takes only capitals for a name, which is shown, so that a key that is put there by mistake is not.
func checkValueOrVariable(name, value, variable string) error {
	switch {
	case value != "" && variable != "":
		return fmt.Errorf("it has both %s and %[1]s_env", name)
	case strings.HasPrefix(value, "$"):
		return fmt.Errorf("%s does not expand variables; put the variable's name in %[1]s_env", name)
	case strings.Trim(variable, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") != "":
		return fmt.Errorf("%s_env must be the name of a variable, in capitals and without a $", name)
	}
	return nil
}
