package config

import (
	"time"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/spell"
)

// DefaultExpireAfter is how long an ephemeral file lasts after its last change.
const DefaultExpireAfter = 7 * 24 * time.Hour

// Age is a length of time that may be given in days, or as never, which is 0.
type Age time.Duration

func parseAge(text string) (Age, bool) {
	d, ok := spell.Duration(text)
	return Age(d), ok && d > 0 || text == "never"
}

// UnmarshalYAML implements yaml.Unmarshaler. checkShape has refused what does not parse.
func (a *Age) UnmarshalYAML(node *yaml.Node) error {
	*a, _ = parseAge(node.Value)
	return nil
}

// Lifetime returns expire_after or its default, or 0 if nothing expires.
func (s *Settings) Lifetime() time.Duration {
	if s.ExpireAfter == nil {
		return DefaultExpireAfter
	}
	return time.Duration(*s.ExpireAfter)
}
