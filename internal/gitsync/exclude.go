package gitsync

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// Where commits are automatic, what Tandem never commits is listed in
// .git/info/exclude, so that `git status` is clean and `git add -A` is safe.

func (r repo) excludeMarks() (begin, end string) {
	return "# Tandem never commits these, and keeps this list, for " + r.prefix + "\n", "# End of Tandem's list for " + r.prefix + "\n"
}

var (
	escaper   = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, " ", `\ `)
	unescaper = strings.NewReplacer(`\\`, `\`, `\*`, "*", `\?`, "?", `\[`, "[", `\ `, " ")
)

// readExcludes returns the paths in Tandem's list, and the user's own text around it.
func (r repo) readExcludes() (paths []string, before, after string) {
	content, _ := os.ReadFile(filepath.Join(r.common, "info", "exclude"))
	begin, end := r.excludeMarks()
	before, rest, _ := strings.Cut(string(content), begin)
	list, after, ended := strings.Cut(rest, end)
	if !ended {
		return nil, string(content), ""
	}
	for line := range strings.Lines(list) {
		if line[0] == '/' && !strings.Contains(line, "/**/") {
			paths = append(paths, unescaper.Replace(strings.TrimSuffix(line[1:], "\n")))
		}
	}
	return paths, before, after
}

func (r repo) writeExcludes(paths []string) error {
	_, text, after := r.readExcludes()
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	begin, end := r.excludeMarks()
	lines := []string{text, begin}
	for _, pattern := range pathrule.ProtectedPatterns() {
		lines = append(lines, strings.TrimSuffix("/"+escaper.Replace(r.prefix), "/.")+"/**/"+pattern+"\n")
	}
	for _, gitPath := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if !strings.ContainsAny(gitPath, "\r\n") {
			lines = append(lines, "/"+escaper.Replace(gitPath)+"\n")
		}
	}
	text = strings.Join(append(lines, end, after), "")
	if old, _ := os.ReadFile(filepath.Join(r.common, "info", "exclude")); string(old) == text {
		return nil
	}
	common, err := rootfs.Open(r.common)
	if err != nil {
		return err
	}
	defer common.Close()
	if err := rootfs.MakeDirs(common, "info", 0o777); err != nil {
		return err
	}
	return rootfs.WriteAtomic(common, "info/exclude", []byte(text), 0o666)
}

func isWithheld(standing workspace.Standing) bool {
	return standing != workspace.Versioned && standing != workspace.Oversized
}

// stillWithheld drops from the list what has gone, or is now to be committed.
func (s *session) stillWithheld() []string {
	paths, _, _ := s.readExcludes()
	return slices.DeleteFunc(paths, func(gitPath string) bool {
		name, _ := s.nameOf(gitPath)
		_, err := os.Lstat(s.onDisk(gitPath))
		return err != nil || !isWithheld(s.ws.StandingOf(name))
	})
}

// outermostHidden stands a whole directory in for a file, if nothing in it can be committed.
func (s *session) outermostHidden(name string) string {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if standing := s.ws.StandingOf(dir); standing != workspace.Ignored && standing != workspace.Protected {
			break
		}
		name = dir
	}
	return name
}
