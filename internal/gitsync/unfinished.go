package gitsync

import (
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// unfinishedFile is there from before a merge's first file arrives until HEAD and the index have followed.
const unfinishedFile = "merging.json"

// unfinished is a merge that a crash or a busy file has stopped. It is finished before
// anything is committed, or what has arrived would count as this machine's own work.
type unfinished struct {
	Remote string `json:"remote"`
	Branch string `json:"branch"`
	Base   string `json:"base"`
	Ours   string `json:"ours"`
	Theirs string `json:"theirs"`
	// Result is the commit that HEAD moves to.
	Result string    `json:"result"`
	Began  time.Time `json:"began"`
}

func (s *session) forgetUnfinished() error {
	return os.Remove(filepath.Join(s.ws.StateDir(), unfinishedFile))
}

func (s *session) finishMerge() error {
	var m unfinished
	if !state.ReadJSON(s.ws.StateDir(), unfinishedFile, &m) {
		return nil
	}
	head, err := s.commitAt("HEAD")
	if err != nil {
		return err
	}
	result, _ := s.commitAt(m.Result)
	switch branch, _ := s.line("symbolic-ref", "HEAD"); {
	case branch != "refs/heads/"+m.Branch || result == "" || head != m.Ours && head != m.Result:
		return s.forgetUnfinished() // the owner has gone on with git
	case head == m.Result:
		return s.concludeMerge(m)
	}
	_, err = s.integrate(m)
	return err
}

// concludeMerge brings the index up to the new HEAD.
func (s *session) concludeMerge(m unfinished) error {
	ours, err := s.orEmpty(m.Ours)
	if err != nil {
		return err
	}
	changed, err := s.fields("diff-tree", "-r", "--no-renames", "--name-only", "-z", ours, m.Result)
	if err != nil {
		return err
	}
	paths := map[string]bool{}
	for _, gitPath := range changed {
		paths[gitPath] = true
	}
	if err := s.alignIndex(paths); err != nil {
		return err
	}
	return s.forgetUnfinished()
}

// hasArrived reports whether an earlier try at the merge has written the file.
func (s *session) hasArrived(m unfinished, name string) bool {
	return slices.ContainsFunc(s.ws.Trail(name), func(e workspace.LogEntry) bool {
		return e.Actor == gitActor && e.Via == workspace.ViaSync && e.Type != workspace.EventMove && !e.Time.Before(m.Began)
	})
}
