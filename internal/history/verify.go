package history

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
)

// Condition is what Verify finds.
type Condition struct {
	// Intact and Damaged count the journal's lines.
	Intact, Damaged int
	// SetAside has the OS paths of the damaged journals that earlier starts have kept, oldest first.
	SetAside []string
}

// Verify checks the sums in the journal of the state directory dir. It repairs nothing
// and needs no lock: an unfinished last line, from a crash or an append under way, does not count.
func Verify(dir string) (c Condition, err error) {
	entries, _ := os.ReadDir(dir) // the Open below explains a failure
	for _, entry := range entries {
		if kept, _ := filepath.Match(journalFile+".damaged-*", entry.Name()); kept {
			c.SetAside = append(c.SetAside, filepath.Join(dir, entry.Name()))
		}
	}
	file, err := os.Open(filepath.Join(dir, journalFile))
	if err != nil {
		return c, err
	}
	defer file.Close()
	for lines := bufio.NewReaderSize(file, 1<<16); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return c, nil
		} else if err != nil {
			return c, err
		}
		if _, ok := checkedBody(line); ok {
			c.Intact++
		} else {
			c.Damaged++
		}
	}
}

// WrittenPaths returns the OS paths in the state directory dir that must be writable to record a change.
func WrittenPaths(dir string) []string {
	return []string{filepath.Join(dir, journalFile), filepath.Join(dir, objectsDir), filepath.Join(dir, packDir)}
}
