package gitsync

import (
	"os"

	"github.com/tandem/tandem/internal/history"
)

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
	want := file.version
	if want == "" || file.gone || staged.id == want {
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
