package gitsync

import (
	"os"
	"path/filepath"

	"github.com/tandem/tandem/internal/state"
)

// committingFile is there from before the first commit of a session until the user's index has followed HEAD.
const committingFile = "committing.json"

type committing struct {
	// Head is where HEAD was before, or "" on a new branch.
	Head string `json:"head"`
}

func (s *session) forgetCommitting() error {
	return os.Remove(filepath.Join(s.ws.StateDir(), committingFile))
}

// realignIndex makes up for a session that was killed after a commit. The index would
// otherwise have that commit's reverse staged, for the owner's next `git commit`.
func (s *session) realignIndex() error {
	var c committing
	if !state.ReadJSON(s.ws.StateDir(), committingFile, &c) {
		return nil
	}
	before, _ := s.commitAt(c.Head)
	head, err := s.commitAt("HEAD")
	if err != nil {
		return err
	}
	if head == "" || head == before || before == "" && c.Head != "" {
		return s.forgetCommitting()
	}
	if before, err = s.orEmpty(before); err != nil {
		return err
	}
	behind := map[string]bool{}
	for _, commit := range []string{head, before} { // what has been staged since differs from both
		staged, err := s.fields("diff-index", "--cached", "--no-renames", "--name-only", "-z", commit, "--", literal(s.prefix))
		if err != nil {
			return err
		}
		for _, gitPath := range staged {
			behind[gitPath] = commit == head
		}
	}
	if err := s.alignIndex(behind); err != nil {
		return err
	}
	return s.forgetCommitting()
}
