package render

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"

	"github.com/tandem/tandem/internal/diff"
)

// parseTask differs from goldmark's in that it keeps the box's place, and leaves [x](link) a link.
func parseTask(parent ast.Node, block text.Reader, _ parser.Context) ast.Node {
	item := parent.Parent()
	if parent.HasChildren() || item.Kind() != ast.KindListItem || item.FirstChild() != parent || parent.Kind() == ast.KindHeading {
		return nil
	}
	line, segment := block.PeekLine()
	if len(line) < 3 || line[2] != ']' || !strings.ContainsRune(" xX", rune(line[1])) || len(line) > 3 && !util.IsSpace(line[3]) {
		return nil
	}
	block.Advance(3 + len(line[3:]) - len(strings.TrimLeft(string(line[3:]), " \t")))
	return &token{is: taskToken, text: string(line[1]), mark: segment.Start + 1}
}

func (t *token) isDone() bool { return t.text != " " }

// taskOf returns the box of a list item, or nil.
func taskOf(item ast.Node) *token {
	if item.Kind() == ast.KindListItem && item.HasChildren() {
		if t, ok := item.FirstChild().FirstChild().(*token); ok && t.is == taskToken {
			return t
		}
	}
	return nil
}

func (n *note) taskBox(t *token) string {
	return `<input type="checkbox"` + attribute("aria-label", either(t.NextSibling() == nil, "Task", shorten(n.plainText(t.Parent()), 200))) +
		either(n.Tickable, attribute("data-task", strconv.Itoa(n.lineAt(t.mark))), " disabled") + either(t.isDone(), " checked", "") + ">"
}

// ErrTaskChanged says that a task cannot be told for certain in a later version of its note.
var ErrTaskChanged = errors.New("the task has been changed or removed")

// Tick returns current with one box set, and nothing else changed. The task is the one on a line of shown, which may be an earlier version.
func Tick(shown string, line int, current string, done bool) (string, error) {
	if max(len(shown), len(current)) > MaxText {
		return "", ErrTaskChanged
	}
	before, after := tasksOf(shown), tasksOf(current)
	if _, isTask := before.marks[line-before.firstLine]; !isTask {
		return "", ErrTaskChanged
	}
	at, isTask := after.marks[follow(before.lines, after.lines, line-before.firstLine)]
	if !isTask {
		return "", ErrTaskChanged
	}
	if done == (current[at] != ' ') {
		return current, nil
	}
	return current[:at] + either(done, "x", " ") + current[at+1:], nil
}

// taskList is a note's body with every box empty, so that other ticks do not count as changes.
type taskList struct {
	lines     []string
	firstLine int
	// marks are the places of the boxes' marks in the file, by the index of their line.
	marks map[int]int
}

func tasksOf(whole string) taskList {
	n := parse(whole)
	list, cleared := taskList{firstLine: n.lineAt(0), marks: map[int]int{}}, slices.Clone(n.body)
	_ = ast.Walk(n.root, func(node ast.Node, _ bool) (ast.WalkStatus, error) {
		if box := taskOf(node); box != nil {
			list.marks[n.lineAt(box.mark)-list.firstLine], cleared[box.mark] = n.bodyStart+box.mark, ' '
		}
		return ast.WalkContinue, nil
	})
	list.lines = strings.Split(string(cleared), "\n")
	return list
}

// maxTwins bounds the comparison of identical tasks with each other.
const maxTwins = 1000

// follow returns the index in after of the line before[at], or -1 if that would be a guess.
func follow(before, after []string, at int) int {
	twinsBefore, twinsAfter := indexesOf(before, before[at]), indexesOf(after, before[at])
	if len(twinsBefore) == 1 && len(twinsAfter) == 1 {
		return twinsAfter[0]
	}
	found := at
	for _, h := range diff.Of(before, after) {
		if h.A0 <= at && at < h.A1 {
			return -1
		} else if h.A1 <= at {
			found = at + h.B1 - h.A1
		}
	}
	// Of identical lines, the diff may have paired any two. What is above them tells which is which.
	was, is := settingOf(before, at), settingOf(after, found)
	if was != is || len(twinsBefore) != len(twinsAfter) &&
		(len(twinsBefore)+len(twinsAfter) > maxTwins || countSettings(before, twinsBefore, was) != countSettings(after, twinsAfter, is)) {
		return -1
	}
	return found
}

// setting is a line's place in a run of identical ones.
type setting struct {
	// heading is the nearest line above that is neither blank nor a task at the same depth or deeper.
	heading      string
	index, count int
}

func settingOf(lines []string, at int) setting {
	first, last := at, at
	for first > 0 && lines[first-1] == lines[at] {
		first--
	}
	for last+1 < len(lines) && lines[last+1] == lines[at] {
		last++
	}
	s, depth := setting{index: at - first, count: last - first + 1}, strings.Index(lines[at], "[ ]")
	for _, line := range slices.Backward(lines[:first]) {
		if strings.TrimSpace(line) != "" && strings.Index(line, "[ ]") < depth {
			s.heading = line
			break
		}
	}
	return s
}

func countSettings(lines []string, twins []int, wanted setting) (count int) {
	for _, at := range twins {
		if settingOf(lines, at) == wanted {
			count++
		}
	}
	return count
}

func indexesOf(lines []string, wanted string) (found []int) {
	for i, line := range lines {
		if line == wanted {
			found = append(found, i)
		}
	}
	return found
}
