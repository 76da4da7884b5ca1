package gitsync

import (
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Commit is one that Tandem made.
type Commit struct {
	ID      string `json:"id"`
	Actor   string `json:"actor"`
	Subject string `json:"subject"`
	Files   int    `json:"files"`
}

// commitAll makes one commit for each actor who has changed something. It builds
// them in an index of its own, so that nothing else that is staged goes along.
func (s *session) commitAll() error {
	if err := s.checkIdle(); err != nil {
		return err
	}
	if err := s.ws.Sync(s.ctx); err != nil {
		return err
	}
	if _, err := os.Lstat(s.onDisk(s.pathOf(config.FileName))); err != nil { // or a sync would wipe the other machines too
		return ops.Errorf(workspace.Locked, "If that was an accident, `tandem restore .` brings everything back. Otherwise make an empty one.", "%s is gone, as if the folder had been wiped", config.FileName)
	}
	head, err := s.commitAt("HEAD")
	if err != nil {
		return err
	}
	if head != "" {
		text, _ := s.line("show", "--no-patch", "--no-show-signature", "--format=%ct", head)
		seconds, _ := strconv.ParseInt(text, 10, 64)
		s.headTime = time.Unix(seconds, 0)
	}
	files, err := s.pendingAndTidy()
	if err != nil || len(files) == 0 {
		return err
	}
	settled := map[string]bool{}
	for _, own := range s.divide(files) {
		if head, err = s.commitShare(own, head, settled); err != nil {
			break
		}
	}
	return errors.Join(err, s.uninterrupted().alignIndex(settled))
}

// pendingAndTidy is pending. Where the owner has handed the repository over, it also keeps the list of exclusions.
func (s *session) pendingAndTidy() ([]*pendingFile, error) {
	keepsList := s.settings.commits() || s.settings.syncs()
	kept := s.stillWithheld()
	if listed, _, _ := s.readExcludes(); len(kept) < len(listed) {
		if err := s.writeExcludes(kept); err != nil {
			return nil, err
		}
	}
	files, withheld, err := s.pending()
	if err == nil && keepsList {
		err = s.writeExcludes(slices.Concat(kept, withheld))
	}
	return files, err
}

// commitShare returns the new HEAD, and adds the paths that it has dealt with to settled.
func (s *session) commitShare(own *share, head string, settled map[string]bool) (string, error) {
	parent, err := s.orEmpty(head)
	if err != nil {
		return "", err
	}
	g, err := s.scratch.indexOf(s.git, "commit", parent)
	if err == nil {
		err = s.stageShare(g, own)
	}
	if err != nil {
		return "", err
	}
	out, err := g.pipe("", "diff-index", "--cached", "-M75%", "-z", parent, "--")
	if err != nil {
		return "", err
	}
	if changes := parseRaw(out); len(changes) > 0 {
		if head, err = s.commitIndex(g, own, head, changes); err != nil {
			return "", err
		}
	}
	for _, file := range own.whole {
		settled[file.path] = true
	}
	for file := range own.partial {
		settled[file.path] = true
	}
	return head, nil
}

func (s *session) commitIndex(g git, own *share, parent string, changes []rawChange) (string, error) {
	if err := s.checkIdle(); err != nil {
		return "", err
	}
	if now, err := s.commitAt("HEAD"); err != nil || now != parent {
		return "", errors.Join(err, errHeadMoved)
	}
	message := s.messageOf(own, changes)
	if out, err := s.authoredBy(g, own.actor).pipe(message, "commit", "--quiet", "--cleanup=whitespace", "--file=-"); err != nil {
		return "", ops.Errorf(workspace.Forbidden, "If a hook or signing is the cause, put that right. History keeps every change meanwhile.",
			"the work of %s was not committed: %v", own.actor, strings.TrimSpace(err.Error()+"\n"+out))
	}
	id, err := s.uninterrupted().commitAt("HEAD")
	subject, _, _ := strings.Cut(message, "\n")
	s.commits = append(s.commits, Commit{ID: id, Actor: own.actor, Subject: subject, Files: len(changes)})
	return id, err
}

var errHeadMoved = ops.Errorf(workspace.Locked, "Try again.", "another git has just moved HEAD")

func (s *session) stageShare(g git, own *share) error {
	gone, fromDisk := tree{}, []string(nil)
	for _, file := range own.whole {
		if file.gone {
			gone[file.path] = entry{}
		} else {
			fromDisk = append(fromDisk, file.path)
		}
	}
	if err := g.stage(gone); err != nil {
		return err
	}
	if err := g.feed(fromDisk, "update-index", "--add", "--remove", "--replace", "-z", "--stdin"); err != nil {
		return err
	}
	staged, _, err := g.readIndex(literal(s.prefix))
	if err != nil {
		return err
	}
	fromHistory := map[*pendingFile]side{}
	for _, file := range own.whole {
		if recorded, overtaken := s.overtaken(file, staged[file.path]); overtaken {
			fromHistory[file] = recorded
		}
	}
	changes := tree{}
	for _, sides := range []map[*pendingFile]side{fromHistory, own.partial} {
		for file, content := range sides {
			if changes[file.path], err = s.entryFor(file, content); err != nil {
				return err
			}
		}
	}
	return g.stage(changes)
}

// overtaken returns the version that is to be committed, if the file had changed again by the time git read it.
func (s *session) overtaken(file *pendingFile, staged entry) (side, bool) {
	if len(file.runs) == 0 || file.gone {
		return side{}, false
	}
	want := file.runs[len(file.runs)-1].after
	if staged.id == want {
		return side{}, false
	}
	if content, err := os.ReadFile(s.onDisk(file.path)); err == nil && history.Version(content) == want {
		return side{}, false // a filter is the reason
	}
	return s.version(file.name, want)
}

func (s *session) entryFor(file *pendingFile, content side) (e entry, err error) {
	if !content.exists {
		return e, nil
	}
	if e.mode = modeFile; file.head.mode == modeExecutable {
		e.mode = modeExecutable
	}
	e.id, err = s.store(file.path, content.content)
	return e, err
}
