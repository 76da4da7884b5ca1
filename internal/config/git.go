package config

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// The values of git.commit.
const (
	CommitAuto  = "auto"
	CommitNever = "never"
)

const (
	defaultQuiet  = 30 * time.Second
	defaultRemote = "origin"
)

// Git says how the user's repository is used.
type Git struct {
	Commit string `yaml:"commit"`
	// Quiet is the pause that ends a burst of work.
	Quiet  time.Duration `yaml:"quiet"`
	Remote string        `yaml:"remote"`
	// Sync is the interval between syncs, or 0 for none.
	Sync time.Duration `yaml:"sync"`
}

// WithDefaults leaves Commit alone, since its default depends on who made the repository.
func (g Git) WithDefaults() Git {
	g.Quiet, g.Remote = cmp.Or(max(g.Quiet, 0), defaultQuiet), cmp.Or(g.Remote, defaultRemote)
	return g
}

// Problem says what is wrong with these settings, or returns "". It does not
// fail Parse: such a mistake keeps git unused, and need not cost the folder its other settings.
func (g Git) Problem() string {
	switch {
	case g.Commit != "" && g.Commit != CommitAuto && g.Commit != CommitNever:
		return fmt.Sprintf("git.commit is %q, and must be auto or never", g.Commit)
	case strings.HasPrefix(g.Remote, "-"):
		return fmt.Sprintf("git.remote is %q, and must be the name of a remote, such as origin", g.Remote)
	case g.Sync < 0 || g.Quiet < 0:
		return "git.sync and git.quiet cannot be negative"
	}
	return ""
}

// CommitAutomatically is what init adds to a new settings file when it makes the repository.
const CommitAutomatically = `
# Commits each actor's work after a pause. On another machine, ` + "`tandem trust`" + ` turns it on.
git: {commit: auto}
`
