//go:build linux

package view

import "time"

// patience is how long a change is put off: for a temporary file to be renamed, for an editor
// to write the file that it has renamed away, and for more to be added to one that stays open. It is a guess.
const patience = 2 * time.Second

// aside is a file that the view shows as gone, although it is still in the folder. Editors
// rename a file to its backup's name and write it anew, which has to be one change of one file.
type aside struct {
	since time.Time
	// base is the version that the backup has.
	base string
}

// settle makes the changes at or below dir that were put off.
func (v *View) settle(dir string) {
	v.settleIf(func(name string, _ time.Time) bool { return within(name, dir) })
}

// settleOverdue also saves a file that stays open, such as a log, if that can take nothing from anyone.
func (v *View) settleOverdue() {
	v.settleIf(func(_ string, since time.Time) bool { return time.Since(since) > patience })
	for n := range v.busy {
		switch d := n.draft; {
		case d == nil || d.isTemporary:
		case d.onlyAppends && time.Since(d.began) > patience,
			d.hasData && (d.isNew || d.onlyGrows && v.asides[n.path] == nil) && time.Since(d.changed) > patience:
			_ = v.save(n) // it has given notice
		}
	}
}

func (v *View) settleIf(isDue func(name string, since time.Time) bool) {
	for n := range v.busy {
		if d := n.draft; d != nil && d.isTemporary && !n.hasWriter() && isDue(n.path, d.changed) {
			_ = v.save(n) // it has given notice
		}
	}
	for name, a := range v.asides {
		if n := v.named[name]; (n == nil || n.draft == nil) && isDue(name, a.since) {
			delete(v.asides, name)
			_, _ = v.remove(name, a.base) // it has given notice
		}
	}
}
