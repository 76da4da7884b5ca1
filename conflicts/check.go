// Package conflicts holds the pure functions that keep edits from being lost:
// whether a write is stale, how two changes merge, what a path's policy allows,
// and whether a plain write came from a stale buffer.
//
// [Check] judges a write, [Merge] combines two, [Revert] takes one back, and
// [InferBase] recognises a stale save. None of them touches the disk.
package conflicts

// Verdict is the outcome of Check.
type Verdict int

const (
	// Clear means that the writer has seen what it replaces.
	Clear Verdict = iota
	// Unread means that there is a file, and the writer has seen no version of it.
	Unread
	// Stale means that the file changed or went since the writer saw it.
	Stale
)

// Check judges replacing a whole file. base is the version that the writer last
// saw or sent, and current the one on the disk; "" stands for none.
func Check(base, current string) Verdict {
	switch base {
	case current:
		return Clear
	case "":
		return Unread
	}
	return Stale
}
