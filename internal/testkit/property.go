package testkit

import (
	"flag"
	"os"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// Property checks a property on the same inputs in every run. For others, or
// more, pass -rapid.seed and -rapid.checks to go test.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	PropertyTimes(t, 300, property)
}

// PropertyTimes is Property with fewer checks, for one that is slow.
func PropertyTimes(t *testing.T, checks int, property func(*rapid.T)) {
	t.Helper()
	given := strings.Join(os.Args, " ")
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true"} {
		if !strings.Contains(given, name) {
			Check(t, flag.Set(name, value))
		}
	}
	rapid.Check(t, property)
}
