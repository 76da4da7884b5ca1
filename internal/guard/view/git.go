//go:build linux

package view

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/workspace"
)

// Git's writes are plain ones. History can only guess at those of a checkout, and would take the rest, as of apply or clone, for the person's.

// yieldToGit has history hold a file that git is about to replace or remove. An actor that takes back its
// own change must not then clash with that, so it loses its base unless there is something that it has not seen.
func (v *View) yieldToGit(name string, git uint32) error {
	if !v.isGuarded(name) {
		return nil
	}
	v.readings.add(workspace.Reading{Path: name})
	if file, _, err := v.readOnce(name); err == nil && isSwitching(git) {
		if k := v.known[name]; k == nil || k.base == "" || k.base == file.identified().version {
			v.forget(name)
		}
	}
	return v.fail(name, v.readings.send())
}

// noteLeftByGit comes after a process that sees the disk has written or removed name.
func (v *View) noteLeftByGit(name string, pid uint32) {
	if name == "" || !v.isVisible(name) || !isGit(programOf(pid)) {
		return
	}
	left := workspace.Reading{Path: name, LeftByGit: time.Now(), Checkout: isCheckingOut(pid)}
	if file, _, err := v.readOnce(name); err == nil {
		left.Version = file.identified().version
	} else if !errors.Is(err, unix.ENOENT) {
		return
	}
	v.leftByGit[pid] = append(v.leftByGit[pid], left)
}

// claimFromGit waits for each git to end, unless all is set, since the Store makes a change wait for one that is at work.
func (v *View) claimFromGit(all bool) {
	for pid, files := range v.leftByGit {
		if all || !isGit(programOf(pid)) {
			for _, left := range files {
				v.readings.add(left)
			}
			delete(v.leftByGit, pid)
		}
	}
}
