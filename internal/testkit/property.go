package testkit

import (
	"flag"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// Property checks a property on the same inputs in every run. For others, or
// more, pass -rapid.seed and -rapid.checks to go test.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	given := strings.Join(os.Args, " ")
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if !strings.Contains(given, name) {
			Check(t, flag.Set(name, value))
		}
	}
	rapid.Check(t, property)
}
