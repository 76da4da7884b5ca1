package workspace

import (
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

// shownDepth is how many saves can come between a tool's read and its report.
const shownDepth = 5

// beginRead records the file as it is, so that what the agent sees is in history even if it is replaced at once.
func (a attempt) beginRead(actor, reader Actor, read ToolRead) ([]*claim, error) {
	if read.Unsure {
		return nil, nil
	}
	t, err := a.locate(read.Path)
	if err != nil || requireFile(t) != nil {
		return nil, err
	}
	file, err := a.readLatest(t)
	if err != nil {
		return nil, err
	}
	if !file.exists() { // the tool is about to say so, and a failure may fire no hook
		return nil, a.noteBase(reader, t.name, "")
	}
	c := a.newClaim(actor, claimRead, t.name)
	c.Found = file.Version
	return []*claim{c}, nil
}

func (a attempt) endRead(actor Actor, call *ToolCall, read ToolRead) error {
	t, err := a.locate(read.Path)
	if err != nil || requireFile(t) != nil {
		return err
	}
	file, err := a.readLatest(t)
	if err != nil {
		return err
	}
	c := a.claims.find(actor.writer(), claimRead, t.name)
	if err := a.unread(c); err != nil {
		return err
	}
	if a.claims.drop(c); call.Failed && !read.Unsure || !file.exists() || file.oversized {
		return nil
	}
	reader, version := call.reader(actor), a.versionShown(file, read.Shown)
	switch {
	case read.isPartOf(file) && (read.Unsure || version != file.Version):
		return a.notePiece(actor, reader, file, read)
	case version == file.Version:
	case read.Unsure:
		return nil
	case c != nil && c.Found == file.Version: // nothing was saved meanwhile, however the tool dressed it up
		version = file.Version
	case version != "":
	case c != nil:
		version = c.Found
	case read.Shown == "":
		version = file.Version
	default:
		return nil // what it saw has been replaced, and was never recorded
	}
	a.auditRead(actor, "read", t.name, version)
	return a.noteBase(reader, t.name, version)
}

func (a attempt) noteBase(reader Actor, name, version string) error {
	return stateFailure(a.history.SetBase(reader.writer(), name, version))
}

func stateFailure(err error) error {
	if err == nil {
		return nil
	}
	return stateError(err)
}

// notePiece adds up the pieces in which one version is read, from its top down.
func (a attempt) notePiece(actor, reader Actor, file *diskFile, read ToolRead) error {
	lines := linesOf(file)
	first, last := min(max(read.FirstLine, 1)-1, len(lines)), len(lines)
	if read.LastLine > 0 {
		last = max(first, min(last, read.LastLine))
	}
	piece := strings.TrimSpace(strings.Join(lines[first:last], ""))
	seen := strings.Contains(document.WithLF(read.Shown), piece) || read.Shown == "" && !read.Cut && !read.Unsure
	if !seen && read.Unsure {
		return nil
	}
	a.auditRead(actor, "read", file.Path, file.Version)
	c := a.newClaim(reader, claimPieces, file.Path)
	if earlier := a.claims.find(c.Writer, c.Kind, c.Key); earlier != nil && earlier.Found == file.Version {
		c.Through = earlier.Through
	}
	if c.Found = file.Version; seen && first <= c.Through {
		if read.reachesEnd(len(lines)) {
			return a.noteBase(reader, file.Path, file.Version)
		}
		c.Through = max(c.Through, last)
		a.claims.add(c)
	}
	return stateFailure(a.history.SetGlimpse(reader.writer(), file.Path, "", file.Version))
}

func linesOf(file *diskFile) []string {
	text, _ := document.ReadText(file.content)
	return slices.Collect(strings.Lines(text.Plain))
}

func (read ToolRead) isPartOf(file *diskFile) bool {
	return read.Cut || read.FirstLine > 1 || read.LastLine != 0 && !read.reachesEnd(len(linesOf(file)))
}

// reachesEnd wants a shell command to have asked for more than there is, since nothing else tells it where the file ends.
func (read ToolRead) reachesEnd(lines int) bool {
	return read.LastLine == 0 || read.LastLine > lines || read.LastLine == lines && !read.Unsure
}

// versionShown returns the longest of the file's latest versions that is in shown, or "".
// The longest, because one that only lost its last lines is in the version before.
func (a attempt) versionShown(file *diskFile, shown string) (version string) {
	if shown == "" && len(file.content) > 0 {
		return ""
	}
	shown, longest := document.WithLF(shown), -1
	consider := func(candidate string, content []byte) {
		text, isText := document.ReadText(content)
		if body := strings.TrimSpace(text.Plain); isText && len(body) > longest && strings.Contains(shown, body) && (body != "" || candidate == file.Version) {
			version, longest = candidate, len(body)
		}
	}
	consider(file.Version, file.content)
	past := a.recentVersions(file.Path)
	for _, r := range past[:min(len(past), shownDepth)] {
		if r.Version == file.Version {
			continue
		}
		if content, held := a.earlier(file.Path, r.Version); held {
			consider(r.Version, content)
		}
	}
	return version
}
