package tracking

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// NewFromEnv returns a client with the providers that [ProvidersFromEnv] finds in the process's environment.
func NewFromEnv() (*Client, error) {
	providers, err := ProvidersFromEnv(os.Getenv)
	if err != nil {
		return nil, err
	}
	c := &Client{}
	for _, p := range providers {
		_ = c.Register(p) // their names differ
	}
	return c, nil
}

// ProvidersFromEnv returns a provider for each of these lines whose first variable is set:
//
//	TRACKING_WEBHOOK_URL  TRACKING_WEBHOOK_SECRET  TRACKING_WEBHOOK_AUTH
//	POSTHOG_API_KEY       POSTHOG_HOST
//	MIXPANEL_TOKEN        MIXPANEL_HOST
//	AMPLITUDE_API_KEY     AMPLITUDE_HOST
//
// If some are wrongly set, it returns the others along with the error.
func ProvidersFromEnv(getenv func(string) string) (providers []Provider, err error) {
	var errs []error
	add := func(variable string, build func(value string) (Provider, error)) {
		value := getenv(variable)
		if strings.TrimSpace(value) == "" {
			return
		}
		if p, err := build(value); err != nil {
			errs = append(errs, fmt.Errorf("%s is set, but %w", variable, err))
		} else {
			providers = append(providers, p)
		}
	}
	add("TRACKING_WEBHOOK_URL", func(url string) (Provider, error) {
		return NewWebhook(url, getenv("TRACKING_WEBHOOK_SECRET"), getenv("TRACKING_WEBHOOK_AUTH"))
	})
	add("POSTHOG_API_KEY", func(key string) (Provider, error) { return NewPostHog(key, getenv("POSTHOG_HOST")) })
	add("MIXPANEL_TOKEN", func(token string) (Provider, error) { return NewMixpanel(token, getenv("MIXPANEL_HOST")) })
	add("AMPLITUDE_API_KEY", func(key string) (Provider, error) { return NewAmplitude(key, getenv("AMPLITUDE_HOST")) })
	return providers, errors.Join(errs...)
}
