package gitsync

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// pendingFile differs from HEAD, and may be committed.
type pendingFile struct {
	path, name string
	head       entry
	// gone is set if it is to be committed as a deletion.
	gone bool
	// version is what history last saw there, if the file is versioned.
	version string
	// runs are the changes that history knows of since HEAD, oldest first.
	runs []run
}

// statusLine is what `git status` says of one path.
type statusLine struct {
	head entry
	// staged is what only the index has, if that differs from both HEAD and the file.
	staged entry
	// unstaged is set if the user has taken the file out of the index.
	tracked, untracked, unstaged bool
}

func (s *session) status() (order []string, lines map[string]*statusLine, err error) {
	fields, err := s.fields("status", "--porcelain=v2", "-z", "--untracked-files=all", "--no-renames", "--ignore-submodules=all", "--", literal(s.prefix))
	lines = map[string]*statusLine{}
	of := func(gitPath string) *statusLine {
		if lines[gitPath] == nil {
			order, lines[gitPath] = append(order, gitPath), &statusLine{}
		}
		return lines[gitPath]
	}
	for _, field := range fields {
		switch words := strings.SplitN(field, " ", 9); {
		case words[0] == "u":
			return nil, nil, errBusy("git has unresolved conflicts")
		case words[0] == "?" && !strings.HasSuffix(field, "/"): // a directory here is a repository of its own
			of(field[2:]).untracked = true
		case words[0] == "1" && len(words) == 9:
			line := of(words[8])
			line.head, line.tracked, line.unstaged = entryOf(words[3], words[6]), true, words[1][0] == 'D'
			if s.hasStaged = s.hasStaged || words[1][0] != '.'; !strings.Contains(words[1], ".") {
				line.staged = entryOf(words[4], words[7])
			}
		}
	}
	return order, lines, err
}

// pending also returns the untracked paths that are never to be committed.
func (s *session) pending() (files []*pendingFile, withheld []string, err error) {
	order, lines, err := s.status()
	if err != nil {
		return nil, nil, err
	}
	lapsed := s.lapsedRules()
	for _, gitPath := range order {
		line := lines[gitPath]
		name, _ := s.nameOf(gitPath)
		standing := s.ws.StandingOf(name)
		info, err := os.Lstat(s.onDisk(gitPath))
		file := &pendingFile{path: gitPath, name: name, head: line.head, gone: err != nil || info.IsDir()}
		if line.untracked && isWithheld(standing) {
			withheld = append(withheld, s.pathOf(s.outermostHidden(name)))
		}
		switch {
		case line.unstaged && standing != workspace.Away && (!line.untracked || isWithheld(standing)):
			file.gone = true // `git rm --cached`, of a file that is to stay out
		case standing == workspace.Protected && line.tracked:
			s.warn("protected_tracked", name, "git tracks this protected file, and Tandem does not commit its changes", "Stop tracking it with `git rm --cached`, or commit it yourself.")
			continue
		case standing == workspace.Oversized && !line.tracked:
			s.warn("too_large", name, fmt.Sprintf("the file is larger than %d MiB, so it is not committed", workspace.MaxFileSize>>20), "Add it with git yourself, or to .gitignore.")
			continue
		case standing == workspace.Away, isWithheld(standing) && !line.tracked:
			continue
		case !line.tracked && lapsed.Classify(name, false) != pathrule.Visible:
			s.warn("lapsed_rule", name, "another version of tandem.yaml or .gitignore keeps this file out, so it is not committed",
				"Put that rule back. If the file may be committed, `git add` it.")
			continue
		case line.staged.exists() && !slices.ContainsFunc(s.ws.Trail(name), func(e workspace.LogEntry) bool { return e.Version == line.staged.id }):
			s.warn("partly_staged", name, "git's index has a version of this file that is nowhere else, so the file is left to you", "Commit what you have staged, or `git add` the file.")
			continue
		case standing == workspace.Versioned && (file.gone || info.Mode().IsRegular()):
			trail := s.ws.Trail(name)
			if len(trail) > 0 {
				file.version = versionAt(trail[len(trail)-1], name)
			}
			if !file.gone && file.version == "" {
				continue // it is still being written, or cannot be read
			}
			file.runs = s.runsSince(trail, file)
		}
		files = append(files, file)
	}
	return files, withheld, nil
}

func (s *session) warn(kind, name, message, fix string) {
	warning := workspace.Warning{Type: kind, Severity: index.SeverityWarning, Path: name, Message: message, SuggestedFix: fix}
	const mostOfAKind = 20
	given := 0
	for _, earlier := range s.warnings {
		if earlier == warning {
			return
		} else if earlier.Type == kind {
			given++
		}
	}
	if given == mostOfAKind {
		warning.Path, warning.Message = "", "and others like these; `git status` lists them"
	}
	if given <= mostOfAKind {
		s.warnings = append(s.warnings, warning)
	}
}
