package gitsync

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tandem/tandem/workspace"
)

const (
	maxSubject     = 72
	maxListedFiles = 50
)

var verbs = []struct {
	statuses, verb string
}{{"A", "add"}, {"MT", "edit"}, {"R", "move"}, {"D", "remove"}}

// subjectOf names the files if they fit, and otherwise counts them.
func subjectOf(own *share, changes []rawChange) string {
	var named, counted []string
	for _, kind := range verbs {
		var names []string
		for _, c := range changes {
			if strings.IndexByte(kind.statuses, c.status) >= 0 {
				names = append(names, describeChange(c))
			}
		}
		if len(names) > 0 {
			named, counted = append(named, kind.verb+" "+list(names[:min(len(names), maxSubject)])), append(counted, kind.verb+" "+strconv.Itoa(len(names)))
		}
	}
	lead := map[workspace.Via]string{workspace.ViaUndo: "undo: ", workspace.ViaRestore: "restore: "}[own.via]
	if own.actor == system {
		lead = "update stamps: "
	}
	subject := lead + strings.Join(named, "; ")
	switch {
	case len(subject) <= maxSubject, len(changes) == 1:
	case strings.HasSuffix(list(counted), " 1"):
		subject = lead + list(counted) + " file" + within(changes)
	default:
		subject = lead + list(counted) + " files" + within(changes)
	}
	return strings.ToUpper(subject[:1]) + subject[1:]
}

func describeChange(c rawChange) string {
	text := c.path
	if c.from != "" {
		text = c.from + " to " + c.path
	}
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

func list(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// within names the directory that holds all the changes, if there is one.
func within(changes []rawChange) string {
	dir := path.Dir(changes[0].path)
	for _, c := range changes {
		for dir != "." && !strings.HasPrefix(c.path, dir+"/") {
			dir = path.Dir(dir)
		}
	}
	if dir == "." {
		return ""
	}
	return " in " + describeChange(rawChange{path: dir})
}

func (s *session) messageOf(own *share, changes []rawChange) string {
	message := cmp.Or(s.threadsSubject(own, changes), subjectOf(own, changes)) + "\n\n"
	isInferred := func(c rawChange) bool { return own.inferred[c.path] }
	for i, c := range changes {
		if i == maxListedFiles {
			message += fmt.Sprintf("and %d more\n", len(changes)-i)
			break
		}
		if isInferred(c) {
			message += fmt.Sprintf("%c %s (inferred)\n", c.status, describeChange(c))
		} else if len(changes) > 1 {
			message += fmt.Sprintf("%c %s\n", c.status, describeChange(c))
		}
	}
	if slices.ContainsFunc(changes, isInferred) {
		message += "\nWhat is inferred changed during the agent's shell command, so a person may have saved it.\n"
	}
	message += "\n"
	for _, other := range slices.Sorted(maps.Keys(own.others)) {
		message += fmt.Sprintf("Co-authored-by: %s <%s>\n", other, s.emailOf(other))
	}
	return message
}

// emailOf gives the plain "user" the owner's own address, by which hosts know them.
func (s *session) emailOf(actor string) string {
	if actor == person && s.email != "" {
		return s.email
	}
	return strings.NewReplacer(":", ".", "@", ".").Replace(actor) + "@tandem.invalid"
}
