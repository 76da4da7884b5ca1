package pathrule

import (
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Reach is the paths that someone may read.
type Reach interface {
	Reads(name string) bool
	LeadsThrough(dir string) bool
}

// Concerns reports whether a pattern of the settings is about those paths, and so can be
// told without naming others. With no reach, every pattern is.
func Concerns(reach Reach, pattern string) bool {
	pattern = path.Clean(strings.TrimPrefix(pattern, "/"))
	dir, rest := doublestar.SplitPattern(pattern)
	return reach == nil || reach.Reads(pattern) || strings.HasPrefix(rest, "**") && !strings.Contains(dir, "{") && reach.LeadsThrough(dir)
}
