package workspace

import (
	"io/fs"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

// plan is a change to many files, such as an undo. Each file takes the write
// path by itself, so one that cannot be changed holds up no other.
type plan struct {
	// early revisions come before the moves, and late ones after, so that each finds its name free.
	early, late []revision
	moves       []relocation
	// overtaken are the moves that an undo leaves, because a later one stands.
	overtaken []uint64
}

func (p plan) size() int { return len(p.early) + len(p.moves) + len(p.late) }

// revision is a change to what is at path.
type revision struct {
	path string
	// mode, if not 0, is for a file that has to be made.
	mode fs.FileMode
	// revives is the deleted file that it brings back, if it does.
	revives *history.End
	// decide runs under mu, and again if another program writes first.
	decide func(a attempt, current *diskFile) (verdict, error)
}

type relocation struct {
	from, to string
	undoes   []uint64
	// spare is set on the two halves of a move that goes by way of a spare name, to the name that it leaves.
	spare string
	// cycle is set on the first half, to the names of the files that trade places.
	cycle []string
}

// side is the content of a file, or with a zero value, no file.
type side struct {
	content []byte
	exists  bool
}

func sideOf(file *diskFile) side { return side{file.content, file.exists()} }

func (s side) file(name string) *diskFile {
	if !s.exists {
		return absent(name)
	}
	return describe(name, s.content)
}

func (s side) saysTheSame(name string, other side) bool {
	return s.exists == other.exists && conflicts.SameText(name, s.content, other.content)
}

// verdict is what becomes of a file.
type verdict struct {
	side
	// keep leaves the file as it is, whatever side says.
	keep   bool
	stamp  bool
	merged bool
	undoes []uint64
	clash  *clash
	// short is why the verdict does less than was asked.
	short *Error
}

// clash is a conflict to open, over the file as the verdict leaves it.
type clash struct {
	kind           ConflictKind
	base, incoming side
	by, reason     string
	// undoes are the changes that count as taken back once it is resolved, whichever way.
	undoes []uint64
}
