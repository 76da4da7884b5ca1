package contextmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/generated"
)

// Briefing is all that a brief could say.
type Briefing struct {
	// Actor is who asks, and Entity the "TYPE/ID" that it asks about, if any.
	Actor, Entity string
	// Notes are the workspace's context.md, and then the entity's.
	Notes  []Note
	Survey *Survey
	Rules  []Rule

	Conflicts, Proposals []Conflict
	Locks                []Lock
	// Threads are the open ones, with the latest word first.
	Threads []Thread
	// Unstamped are files that an agent created and a person changed last, though no stamp says so. The newest is first.
	Unstamped []File
	// Remarks are sentences about whatever else needs attention.
	Remarks []string
	// Screen is nil if no page is open.
	Screen *Screen
}

// Note is a context.md, with LF line ends.
type Note struct{ Path, Text string }

// Rule is one of the settings' rules.
type Rule struct{ Pattern, Policy, Owner string }

// Conflict is an open conflict or proposal.
type Conflict struct{ ID, Kind, Path string }

// Thread is an open thread of comments on the file at Path, with its last message.
type Thread struct {
	ID, Path, Actor, Text string
	Time                  time.Time
}

func (t Thread) line() string {
	const maxText = 80
	return fmt.Sprintf("- %s on %s, last by %s: %s\n", code(t.ID), code(t.Path), code(cmp.Or(t.Actor, "unsigned")), code(shortened(strings.Join(strings.Fields(t.Text), " "), maxText)))
}

// Lock is a path that is reserved.
type Lock struct {
	Path, Actor string
	Until       time.Time
}

// maxItems is how many things of one kind that need attention are named.
const maxItems = 5

// maxNote is how many bytes of a context.md are looked at. It is more than any model would be given.
const maxNote = 1 << 20

// refinedWhere selects the notes that an agent created and a person changed last.
const refinedWhere = `created_by startsWith "agent" && last_modified_by startsWith "user"`

var generalRules = []string{
	"- Read a file before you replace it: `tandem read PATH`, then `tandem write PATH`. What others changed in between is merged.\n",
	"- `tandem edit`, `append` and `set` need no earlier read.\n",
	"- Exit code 3 means that a write was held back to protect someone's work. Follow its suggested fix, rather than forcing it.\n",
	"- `tandem changes` shows what others did. Build on a person's edits; do not revert them.\n",
	"- `tandem remember TEXT` keeps a fact for later sessions.\n",
}

var policyMeanings = map[string]string{
	"merge":           "a stale write is merged",
	"reject":          "a stale write is refused",
	"last_write_wins": "writes are not checked",
	"append_only":     "only add to the end",
	"review":          "an agent's change to a person's file becomes a proposal",
}

// parts returns the brief in the order in which it is read.
func (b Briefing) parts() []*part {
	var notes []*part
	for _, note := range b.Notes {
		notes = append(notes, note.parts()...)
	}
	return slices.Concat(b.attention(), b.Screen.parts(), notes, b.rules(), b.overview())
}

func (b Briefing) attention() (parts []*part) {
	const heading = "Needs attention"
	list := func(total int, one, many, advice, fetch string, items []string) {
		if total == 0 {
			return
		}
		p := &part{topic: urgent, heading: heading, omission: Omission{many, fetch}, isCut: total > maxItems}
		p.pieces = []string{fmt.Sprintf("- %s%s\n", counted(total, one, many), advice)}
		for _, item := range items[:min(len(items), maxItems)] {
			p.pieces = append(p.pieces, "  "+item)
		}
		parts = append(parts, p)
	}
	conflictLines := func(conflicts []Conflict) (lines []string) {
		for _, c := range conflicts[:min(len(conflicts), maxItems)] {
			lines = append(lines, fmt.Sprintf("- %s (%s %s)\n", code(c.Path), c.Kind, c.ID))
		}
		return lines
	}
	var locks []string
	for _, lock := range b.Locks {
		locks = append(locks, fmt.Sprintf("- %s, by %s until %s\n", code(lock.Path), code(lock.Actor), lock.Until.UTC().Format(time.RFC3339)))
	}
	s := b.Survey
	list(len(b.Conflicts), "open conflict", "open conflicts", " (`tandem conflicts`)", "tandem conflicts", conflictLines(b.Conflicts))
	list(len(b.Proposals), "proposal", "proposals", ", for a person to review", "tandem conflicts", conflictLines(b.Proposals))
	var threads []string
	for _, t := range b.Threads[:min(len(b.Threads), maxItems)] {
		threads = append(threads, t.line())
	}
	list(len(b.Threads), "open comment thread", "open comment threads", " (`tandem comment list`, `tandem comment reply ID TEXT`)", s.about("comment", "list"), threads)
	list(len(b.Locks), "lock", "locks", "", "tandem status", locks)
	list(s.refined.total, "agent's file that a person changed", "agents' files that a person changed", " (`tandem diff PATH`)",
		s.about("ls", "--recursive", "--where", refinedWhere), s.refined.lines(changeLine))
	var unstamped []string
	for _, file := range b.Unstamped {
		unstamped = append(unstamped, changeLine(file))
	}
	list(len(unstamped), "agent's file that a person changed lately", "agents' files that a person changed lately", " (`tandem diff PATH`)", s.about("log"), unstamped)
	list(s.copies.total, "sync copy", "sync copies", "", s.about("check"), s.copies.lines(pathLine))
	for _, remark := range b.Remarks {
		const maxRemark = 400
		line := "- " + printable(shortened(remark, maxRemark)) + "\n"
		parts = append(parts, &part{topic: urgent, heading: heading, pieces: []string{line}, omission: Omission{"warnings", "tandem status"}})
	}
	if len(parts) == 0 {
		return []*part{{topic: overview, heading: heading, pieces: []string{"Nothing.\n"}}}
	}
	return parts
}

// about is a command on the surveyed directory.
func (s *Survey) about(words ...string) string {
	if s.dir == "." {
		return command(words...)
	}
	if strings.HasPrefix(s.dir, "-") {
		words = append(words, "--")
	}
	return command(append(words, s.dir)...)
}

// parts makes each section one, so that a long one does not crowd out the next.
func (n Note) parts() (parts []*part) {
	text, rest := n.Text, Omission{"the rest of " + printable(n.Path), command("read", n.Path)}
	if len(text) > maxNote {
		text = generated.Split(text).With("")
		text = strings.ToValidUTF8(text[:min(len(text), maxNote)], "")
		parts = append(parts, &part{topic: notes, isCut: true, omission: rest})
	}
	for _, s := range outline(text) {
		body := strings.Trim(strings.Replace(text[s.body:s.end], starterGuidelines, "", 1), "\n") // generalRules say the same
		if text := strings.TrimSpace(body); text == "" || text == generated.Placeholder {
			continue
		}
		p := &part{topic: notes, heading: "From " + code(n.Path), omission: rest}
		for line := range strings.Lines(body + "\n") {
			p.pieces = append(p.pieces, piecesOf(line)...)
		}
		if p.lead = "\n"; s.title != "" {
			p.lead = "\n### " + shortened(s.title, maxName) + "\n"
		}
		parts = append(parts, p)
	}
	return parts
}

// piecesOf cuts a long line, so that some of it can be shown.
func piecesOf(line string) (pieces []string) {
	const size = 300
	for len(line) > size {
		end := strings.LastIndexByte(line[:size], ' ') + 1
		if end < size/2 {
			for end = size; end > size/2 && line[end]&0xC0 == 0x80; {
				end--
			}
		}
		pieces, line = append(pieces, line[:end]), line[end:]
	}
	return append(pieces, line)
}

func (b Briefing) rules() []*part {
	const heading = "Writing here"
	general := &part{topic: rules, heading: heading, pieces: generalRules, omission: Omission{"how to write here", "tandem help write"}}
	own := &part{topic: rules, heading: heading, omission: Omission{"rules for paths", "tandem read tandem.yaml"}}
	for _, r := range b.Rules {
		var terms []string
		if meaning := policyMeanings[r.Policy]; meaning != "" {
			terms = append(terms, r.Policy+" ("+meaning+")")
		}
		if r.Owner != "" {
			terms = append(terms, "only its owner "+code(r.Owner)+" may write")
		}
		if len(terms) > 0 {
			own.pieces = append(own.pieces, fmt.Sprintf("  - %s: %s\n", code(r.Pattern), strings.Join(terms, "; ")))
		}
	}
	if len(own.pieces) == 0 {
		return []*part{general}
	}
	own.lead = "- Rules for paths; the last that matches wins:\n"
	return []*part{general, own}
}

func (b Briefing) overview() []*part {
	s := b.Survey
	layout := &part{topic: overview, heading: whatExists, pieces: []string{s.total()}, omission: Omission{"the rest of the map", s.about("ls")}}
	if loose := s.looseLine(); loose != "" {
		layout.pieces = append(layout.pieces, loose)
	}
	layout.pieces = append(layout.pieces, s.folderLines()...)
	layout.isCut = s.loose.total > maxChanges
	parts := []*part{layout}
	for _, f := range s.folders {
		if len(f.entities) > maxChanges || len(f.entities) > fewNames && len(s.folders) > manyFolders {
			parts = append(parts, &part{topic: overview, isCut: true, omission: Omission{"more entities", "tandem entities"}})
			break
		}
	}
	recent := s.recent.lines(changeLine)
	return append(parts, &part{
		topic: overview, heading: recentActivity, pieces: recent[:min(len(recent), maxItems)], isCut: len(recent) > maxItems,
		omission: Omission{"earlier activity", s.about("log")},
	})
}
