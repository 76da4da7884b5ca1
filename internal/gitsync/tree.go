package gitsync

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	modeFile       = "100644"
	modeExecutable = "100755"
)

// entry is a file in a tree or an index. The zero value is no file.
type entry struct{ mode, id string }

func (e entry) exists() bool { return e.id != "" }

func (e entry) isFileOrNone() bool {
	return !e.exists() || e.mode == modeFile || e.mode == modeExecutable
}

func entryOf(mode, id string) entry {
	if strings.Trim(id, "0") == "" {
		return entry{}
	}
	return entry{mode, id}
}

// tree maps paths to entries.
type tree map[string]entry

func (g git) readTree(treeish string) (tree, error) {
	lines, err := g.fields("ls-tree", "-r", "-z", treeish)
	t := make(tree, len(lines))
	for _, line := range lines {
		about, name, _ := strings.Cut(line, "\t")
		if words := strings.Fields(about); len(words) == 3 {
			t[name] = entry{words[0], words[2]}
		}
	}
	return t, err
}

// readIndex returns the merged entries, and the paths that are in conflict.
func (g git) readIndex(pathspecs ...string) (t tree, unmerged map[string]bool, err error) {
	lines, err := g.fields(append([]string{"ls-files", "--stage", "-z", "--"}, pathspecs...)...)
	t, unmerged = make(tree, len(lines)), map[string]bool{}
	for _, line := range lines {
		about, name, _ := strings.Cut(line, "\t")
		if words := strings.Fields(about); len(words) == 3 && words[2] == "0" {
			t[name] = entry{words[0], words[1]}
		} else {
			unmerged[name] = true
		}
	}
	return t, unmerged, err
}

// stage puts entries into the index, and takes out those that are no file.
func (g git) stage(changes tree) error {
	var gone, present []string
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		if e := changes[name]; e.exists() {
			present = append(present, e.mode+" "+e.id+"\t"+name)
		} else {
			gone = append(gone, name)
		}
	}
	if err := g.feed(gone, "update-index", "--force-remove", "-z", "--stdin"); err != nil {
		return err
	}
	return g.feed(present, "update-index", "-z", "--index-info")
}

// store makes a blob of a file's content, through the filters and line-end rules of its path.
func (g git) store(gitPath string, content []byte) (id string, err error) {
	out, err := g.pipe(string(content), "hash-object", "-w", "--stdin", "--path="+gitPath)
	return strings.TrimSpace(out), err
}

// scratch is a private directory for indexes and exported files.
type scratch string

func (s scratch) path(name string) string { return filepath.Join(string(s), filepath.FromSlash(name)) }

// emptyIndex returns a git that works on a new index, so that the user's stays as it is.
func (s scratch) emptyIndex(g git, name string) git {
	_ = os.Remove(s.path(name))
	return g.with("GIT_INDEX_FILE=" + s.path(name))
}

// indexOf is emptyIndex, filled with a tree. It starts as a copy of the user's,
// whose record of file times spares git reading every file.
func (s scratch) indexOf(g git, name, treeish string) (git, error) {
	own := s.emptyIndex(g, name)
	written := modified(g.file("index"))
	if content, err := os.ReadFile(g.file("index")); err == nil {
		if err := os.WriteFile(s.path(name), content, 0o600); err != nil {
			return own, err
		}
		// Git distrusts entries that are as new as the index, so the copy must not look newer.
		if err := os.Chtimes(s.path(name), time.Time{}, written); err != nil {
			return own, err
		}
	}
	_, err := own.line("read-tree", "--reset", "-i", treeish)
	return own, err
}

// treeWith writes the tree that changes make of another.
func (s scratch) treeWith(g git, treeish string, changes tree) (string, error) {
	own := s.emptyIndex(g, "tree")
	if _, err := own.line("read-tree", treeish); err != nil {
		return "", err
	}
	if err := own.stage(changes); err != nil {
		return "", err
	}
	return own.line("write-tree")
}

// export writes files below the directory name, as a checkout would spell them.
func (s scratch) export(g git, name string, files tree) error {
	if err := os.RemoveAll(s.path(name)); err != nil || len(files) == 0 {
		return err
	}
	own := s.emptyIndex(g, "export")
	if err := own.stage(files); err != nil {
		return err
	}
	_, err := own.line("checkout-index", "--all", "--prefix="+filepath.ToSlash(s.path(name))+"/")
	return err
}

// alignIndex makes the user's index agree with HEAD on some paths, and leaves what else they have staged.
func (g git) alignIndex(paths map[string]bool) (err error) {
	for range 3 { // an editor's git may take the lock at any moment
		g.awaitLock(time.Second)
		if err = g.alignOnce(paths); err == nil {
			break
		}
	}
	return err
}

func (g git) alignOnce(paths map[string]bool) error {
	head, err := g.commitAt("HEAD")
	if err == nil {
		head, err = g.orEmpty(head)
	}
	if err != nil {
		return err
	}
	out, err := g.pipe("", "diff-index", "--cached", "--no-renames", "-z", head, "--")
	if err != nil {
		return err
	}
	changes := tree{}
	for _, c := range parseRaw(out) {
		if paths[c.path] {
			changes[c.path] = c.old
		}
	}
	if err := g.stage(changes); err != nil || len(changes) == 0 {
		return err
	}
	if _, err = g.line("update-index", "-q", "--refresh"); answeredNo(err) {
		return nil // some file has changed again
	}
	return err
}

// rawChange is one entry of git's raw diff format.
type rawChange struct {
	old, new   entry
	status     byte
	from, path string
	// diff counts from 1 the diff that it is in, if each is headed by a commit.
	diff int
}

func parseRaw(out string) (changes []rawChange) {
	diff := 0
	for fields := splitZ(out); len(fields) > 0; {
		words := strings.Fields(strings.TrimPrefix(fields[0], ":"))
		if len(words) != 5 || len(fields) < 2 {
			diff, fields = diff+1, fields[1:]
			continue
		}
		c := rawChange{old: entryOf(words[0], words[2]), new: entryOf(words[1], words[3]), status: words[4][0], path: fields[1], diff: diff}
		if fields = fields[2:]; c.status == 'R' && len(fields) > 0 {
			c.from, c.path, fields = c.path, fields[0], fields[1:]
		}
		changes = append(changes, c)
	}
	return changes
}
