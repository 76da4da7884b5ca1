package attention

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// destination finds the place that args name, so that a mistake is the caller's to hear of, and never on the person's screen.
func destination(ctx context.Context, ws *workspace.Workspace, args navigateArgs) (name string, lines Lines, err error) {
	stat, err := ws.Stat(ctx, args.Path)
	if split, ok := args.withSuffixTaken(); ok && errors.Is(err, workspace.NotFound) {
		if found, failed := ws.Stat(ctx, split.Path); failed == nil {
			stat, args, err = found, split, nil
		}
	}
	if err != nil {
		return "", lines, err
	}
	switch aims := slices.DeleteFunc([]string{args.Lines, args.Heading, args.Quote}, func(aim string) bool { return aim == "" }); {
	case len(aims) == 0:
		return stat.Path, lines, nil
	case len(aims) > 1:
		return "", lines, ops.Errorf(workspace.Invalid, "Give one of them.", "lines, heading and quote each name a place by themselves")
	}
	// As the person, for whom the look is taken: no agent has read the file by it.
	doc, err := ws.Read(ctx, workspace.Actor{}, workspace.ReadRequest{Path: stat.Path, Peek: true})
	if err != nil {
		return "", lines, err
	}
	text, isText := document.ReadText(doc.Content)
	if !isText {
		return "", lines, ops.Errorf(workspace.Invalid, "Name the file alone.", "%s is not text, so it has no lines", stat.Path)
	}
	lines, err = args.linesIn(stat.Path, text.Plain)
	return stat.Path, lines, err
}

// withSuffixTaken reads a path as links and compilers spell a place: PATH#Heading, PATH#L3-L5 or PATH:3-5.
func (a navigateArgs) withSuffixTaken() (_ navigateArgs, ok bool) {
	if a != (navigateArgs{Path: a.Path}) {
		return a, false
	}
	if i := strings.LastIndexAny(a.Path, "#:"); i > 0 && i+1 < len(a.Path) {
		lines := strings.ReplaceAll(a.Path[i+1:], "L", "")
		if _, _, err := ops.ParseLines(lines); err == nil && lines != "" {
			return navigateArgs{Path: a.Path[:i], Lines: lines}, true
		}
	}
	name, heading, _ := strings.Cut(a.Path, "#")
	return navigateArgs{Path: name, Heading: heading}, heading != ""
}

func (a navigateArgs) linesIn(name, text string) (lines Lines, err error) {
	switch {
	case a.Heading != "":
		heading := strings.TrimSpace(strings.TrimLeft(a.Heading, "#"))
		if line := markdown.HeadingLine(text, heading); line > 0 {
			return Lines{line, line}, nil
		}
		fix := "It has no headings. Use lines or a quote."
		if headings := markdown.AnchorsOf(text).Headings; len(headings) > 0 {
			fix = ops.ChooseFrom(heading, headings)
		}
		return lines, ops.Errorf(workspace.NotFound, fix, "%s has no heading %q", name, heading)
	case a.Quote != "":
		if lines = findQuote(text, a.Quote); lines.First == 0 {
			err = ops.Errorf(workspace.NotFound, "Quote a few words as `tandem read "+ops.ShellWord(name)+"` shows them.", "%s does not have the passage %.200q", name, a.Quote)
		}
		return lines, err
	}
	count := 1 + strings.Count(strings.TrimSuffix(text, "\n"), "\n")
	if lines.First, lines.Last, err = ops.ParseLines(a.Lines); err == nil && lines.First > count {
		err = ops.Errorf(workspace.Invalid, fmt.Sprintf("Ask for lines within 1-%d.", count), "%s has only %d lines", name, count)
	}
	if lines.Last == 0 || lines.Last > count {
		lines.Last = count
	}
	return lines, err
}

// findQuote returns the lines of the first place that has quote. Failing that it goes by letters
// and digits alone, since a passage is often quoted as the page shows it, without its markup.
func findQuote(text, quote string) Lines {
	for _, reduce := range []func(string) string{func(s string) string { return s }, lettersOf} {
		within, wanted := reduce(text), strings.TrimSpace(reduce(quote))
		if lines := findAcrossLines(within, wanted); lines.First > 0 {
			return lines
		}
	}
	return Lines{}
}

// findAcrossLines ignores where the lines of either break.
func findAcrossLines(text, wanted string) Lines {
	var starts []int
	var joined strings.Builder
	for line := range strings.Lines(text) {
		starts = append(starts, joined.Len())
		joined.WriteString(strings.TrimSuffix(line, "\n"))
	}
	wanted = strings.ReplaceAll(wanted, "\n", "")
	at := strings.Index(joined.String(), wanted)
	if at < 0 || wanted == "" {
		return Lines{}
	}
	first, _ := slices.BinarySearch(starts, at+1)
	last, _ := slices.BinarySearch(starts, at+len(wanted))
	return Lines{first, last}
}

// lettersOf keeps the line ends, and leaves out where links lead.
func lettersOf(text string) string {
	var out strings.Builder
	previous, inTarget := ' ', false
	for _, r := range text {
		inTarget = previous == ']' && r == '(' || inTarget && r != ')' && r != '\n'
		if previous = r; !inTarget && (r == '\n' || unicode.IsLetter(r) || unicode.IsDigit(r)) {
			out.WriteRune(unicode.ToLower(r))
		}
	}
	return out.String()
}
