package gitsync

import (
	"cmp"
	"os"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// trust is what the owner has allowed on this machine. tandem.yaml travels with a
// clone and changes with a pull, so it can ask for these things but not grant them.
type trust struct {
	Git consent `json:"git"`
}

type consent struct {
	// The git directory that it is for, so that a clone in the same place starts without it.
	Inode uint64 `json:"inode"`
	Born  int64  `json:"born"`
	// Made is set if init made the repository, where commits are automatic unless the settings say never.
	Made   bool `json:"made,omitempty"`
	Commit bool `json:"commit,omitempty"`
	// Remote is the one that may be synced with at an interval.
	Remote string `json:"remote,omitempty"`
}

func noConsent(r repo) consent {
	identity := state.Identify(r.dir)
	return consent{Inode: identity.Inode, Born: identity.Born}
}

func readConsent(stateDir string, r repo) consent {
	var t trust
	none := noConsent(r)
	if !state.ReadJSON(stateDir, state.TrustFile, &t) || t.Git.Inode != none.Inode || t.Git.Born != none.Born {
		return none
	}
	return t.Git
}

func (c consent) save(stateDir string) error {
	if err := os.MkdirAll(stateDir, 0o700); err != nil {
		return err
	}
	return state.WriteJSON(stateDir, state.TrustFile, trust{Git: c})
}

// arrangement is the git settings, and how much of them is in force here.
type arrangement struct {
	config.Git
	repo    repo
	hasRepo bool
	consent consent
}

func arrangementOf(ws *workspace.Workspace) arrangement {
	var asked config.Git
	if settings, err := config.Parse(ws.Settings()); err == nil {
		asked = settings.Git
	}
	return arrange(ws.Root(), ws.StateDir(), asked)
}

func arrange(root, stateDir string, asked config.Git) arrangement {
	a := arrangement{Git: asked}
	if a.repo, a.hasRepo = findRepo(root); a.hasRepo {
		a.consent = readConsent(stateDir, a.repo)
	}
	if a.Problem() == "" {
		a.Git = a.WithDefaults()
	}
	if a.consent.Made {
		a.Commit = cmp.Or(a.Commit, config.CommitAuto)
	}
	return a
}

func (a arrangement) commits() bool {
	return a.Problem() == "" && a.Commit == config.CommitAuto && a.consent.Commit
}

func (a arrangement) syncs() bool {
	return a.Problem() == "" && a.Sync > 0 && a.consent.Remote == a.Remote
}

// asked is the consent that the settings ask for.
func (a arrangement) asked() consent {
	c := a.consent
	if c.Commit, c.Remote = c.Made || a.Commit == config.CommitAuto, ""; a.Sync > 0 {
		c.Remote = a.Remote
	}
	return c
}

func (a arrangement) afterTrust(revoke bool) arrangement {
	if revoke {
		a.consent = consent{Inode: a.consent.Inode, Born: a.consent.Born}
	} else if a.hasRepo {
		a.consent = a.asked()
	}
	return a
}

// describe says what the settings make Tandem do unasked: what is in force, and what waits for the owner.
func (a arrangement) describe() (granted, wanted []string) {
	note := func(inForce bool, what string) {
		if inForce {
			granted = append(granted, what)
		} else {
			wanted = append(wanted, what)
		}
	}
	if a.Commit == config.CommitAuto {
		note(a.commits(), "commit each actor's work after "+a.Quiet.String()+" of quiet, with the repository's hooks")
	}
	if a.Sync > 0 {
		note(a.syncs(), "commit, fetch from "+a.Remote+", merge and push every "+a.Sync.String())
	}
	return granted, wanted
}
