package gitsync

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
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
	if err := s.checkSettings(); err != nil {
		return err
	}
	if err := s.realignIndex(); err != nil {
		return err
	}
	if err := s.finishMerge(); err != nil {
		return err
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
	if err := s.updateContext(); err != nil {
		return err
	}
	files, err := s.pendingAndTidy()
	files, riders := s.takeRiders(files)
	if err != nil || len(files) == 0 {
		return err
	}
	if s.unasked && s.hasStaged && s.isWritingMessage() {
		return errBusy("someone is writing a commit message")
	}
	if err := state.WriteJSON(s.ws.StateDir(), committingFile, committing{head}); err != nil {
		return err
	}
	settled, shares := map[string]bool{}, s.divide(files)
	last := shares[len(shares)-1] // only after it are the files as the riders describe them
	last.whole, last.riders = append(last.whole, riders...), riders
	for _, own := range shares {
		if head, err = s.commitShare(own, head, settled); err != nil {
			break
		}
	}
	if alignErr := s.uninterrupted().alignIndex(settled); alignErr != nil {
		return errors.Join(err, alignErr)
	}
	return errors.Join(err, s.forgetCommitting())
}

// checkSettings holds a commit back while it cannot be known what the owner wants kept out.
func (s *session) checkSettings() error {
	content, err := os.ReadFile(s.onDisk(s.pathOf(config.FileName)))
	if err != nil { // or a sync would wipe the other machines too
		return ops.Errorf(workspace.Locked, "If that was an accident, `tandem restore .` brings everything back. Otherwise make an empty one.", "%s is gone, as if the folder had been wiped", config.FileName)
	}
	if _, err := config.Parse(content); err != nil {
		return ops.Errorf(workspace.Locked, "Correct it. It may be meant to protect a file that would be committed.", "%s: %v", config.FileName, err)
	}
	return nil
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
	next := head
	changes := parseRaw(out)
	if work := own.withoutRiders(changes); len(work) > 0 {
		if next, err = s.commitIndex(g, own, head, work); next == head {
			return "", err
		}
		made, checkErr := s.checkCommitted(parent, head, next, changes)
		if checkErr != nil {
			return "", checkErr
		}
		for _, c := range made {
			settled[c.path] = true
		}
	}
	for _, file := range own.whole {
		settled[file.path] = true
	}
	for file := range own.partial {
		settled[file.path] = true
	}
	return next, err
}

// commitIndex returns HEAD, which may have moved although there is an error: git can be stopped in its last hook.
func (s *session) commitIndex(g git, own *share, parent string, changes []rawChange) (string, error) {
	if err := s.checkIdle(); err != nil {
		return parent, err
	}
	if now, err := s.commitAt("HEAD"); err != nil || now != parent {
		return parent, cmp.Or(err, error(errHeadMoved))
	}
	var cancel context.CancelFunc
	g.ctx, cancel = context.WithTimeout(g.ctx, maxWait)
	defer cancel()
	message := s.messageOf(own, changes)
	out, err := s.authoredBy(g, own.actor).pipe(message, "commit", "--quiet", "--cleanup=whitespace", "--file=-")
	if err != nil {
		err = ops.Errorf(workspace.Forbidden, "If a hook or signing is the cause, put that right. History keeps every change meanwhile.",
			"the work of %s was not committed: %v", own.actor, strings.TrimSpace(err.Error()+"\n"+out))
	}
	// If git failed, a new HEAD may also be someone else's.
	about, _ := s.uninterrupted().line("show", "--no-patch", "--no-show-signature", "--format=%H %an", "HEAD", "--")
	id, author, _ := strings.Cut(about, " ")
	if id == "" || id == parent || err != nil && author != own.actor {
		return parent, cmp.Or(err, error(errHeadMoved))
	}
	subject, _, _ := strings.Cut(message, "\n")
	s.commits = append(s.commits, Commit{ID: id, Actor: own.actor, Subject: subject, Files: len(changes)})
	return id, err
}

// checkCommitted returns what a commit really holds, since a hook can add to it. One with a protected file is taken back.
func (s *session) checkCommitted(parent, head, commit string, meant []rawChange) ([]rawChange, error) {
	g := s.uninterrupted()
	out, err := g.pipe("", "diff-tree", "-r", "--no-renames", "-z", parent, commit)
	made, known := parseRaw(out), map[string]bool{}
	for _, c := range meant {
		known[c.path] = true
	}
	for _, c := range made {
		name, inside := s.nameOf(c.path)
		if known[c.path] || !inside || !c.new.exists() || s.ws.StandingOf(name) != workspace.Protected {
			continue
		}
		args := []string{"update-ref", "HEAD", head, commit}
		if head == "" {
			args = []string{"update-ref", "-d", "HEAD", commit}
		}
		_, err := g.line(args...)
		s.commits = s.commits[:len(s.commits)-1]
		return nil, cmp.Or(err, error(ops.Errorf(workspace.Forbidden, "Add it to .gitignore, or change the hook.", "a hook added the protected file %s, so the commit was taken back", name)))
	}
	return made, err
}

var errHeadMoved = ops.Errorf(workspace.Locked, "Try again.", "another git has just moved HEAD")
