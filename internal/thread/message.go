package thread

import (
	"strings"
	"time"
	"unicode"

	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/stamp"
)

// What a message can do besides saying something.
const (
	Resolved = "resolved"
	Reopened = "reopened"
)

// Message is one turn in a thread. Text that was added with no heading has no Actor and no Time.
type Message struct {
	Actor string
	// Action is "", Resolved or Reopened.
	Action string
	Time   time.Time
	Text   string
}

// String spells a message that has an Actor. Every line of its text is quoted, so none can pass for
// a heading. The blank line at its end keeps whatever is appended from becoming part of it.
func (m Message) String() string {
	var out strings.Builder
	out.WriteString(strings.TrimSpace("## " + m.Actor + " " + m.Action))
	if !m.Time.IsZero() {
		out.WriteString(", " + m.Time.UTC().Format(time.RFC3339))
	}
	out.WriteString("\n\n")
	if m.Text == "" {
		return out.String()
	}
	for line := range strings.SplitSeq(m.Text, "\n") {
		if line != "" {
			line = " " + line
		}
		out.WriteString(">" + line + "\n")
	}
	return out.String() + "\n"
}

// Tidy gives a message's text the form in which it is stored. ok is false if it has a control character.
func Tidy(text string) (tidy string, ok bool) {
	tidy = trimmed(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n").Replace(text))
	return tidy, !strings.ContainsFunc(tidy, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' })
}

// trimmed keeps the first line's indentation.
func trimmed(text string) string {
	text = strings.TrimRightFunc(text, unicode.IsSpace)
	first := len(text) - len(strings.TrimLeftFunc(text, unicode.IsSpace))
	return text[strings.LastIndexByte(text[:first], '\n')+1:]
}

// headingOf reads "## ACTOR[ ACTION][, TIME]". A bare name needs a time, or "## Summary" would be an agent.
func headingOf(line string) (m Message, ok bool) {
	rest, ok := strings.CutPrefix(line, "## ")
	if !ok {
		return m, false
	}
	words := strings.FieldsFunc(rest, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if len(words) == 0 {
		return m, false
	}
	name, words := words[0], words[1:]
	if len(words) > 0 && (strings.EqualFold(words[0], Resolved) || strings.EqualFold(words[0], Reopened)) {
		m.Action, words = strings.ToLower(words[0]), words[1:]
	}
	m.Time, _ = time.Parse(time.RFC3339, stamp.Mark{At: strings.Join(words, " ")}.Normal().At)
	m.Actor, ok = spell.Actor(name)
	// A date in another form must not cost a message its author, but "## user stories" has none.
	isDated := strings.ContainsFunc(strings.Join(words, ""), unicode.IsDigit)
	return m, ok && (!m.Time.IsZero() || m.Actor == name && (len(words) == 0 || isDated))
}

// isMarker finds the lines of a merge by plain git, between which are the replies of both sides.
func isMarker(line string) bool {
	return line == "=======" || strings.HasPrefix(line, "<<<<<<< ") || strings.HasPrefix(line, "||||||| ") || strings.HasPrefix(line, ">>>>>>> ")
}

// sections cuts text before each heading. The first is what precedes them all, and may be empty.
func sections(text string) (list []string) {
	start, at := 0, 0
	for line := range strings.Lines(text) {
		if _, ok := headingOf(line); ok {
			list, start = append(list, text[start:at]), at
		}
		at += len(line)
	}
	return append(list, text[start:])
}

func messagesOf(body string) (messages []Message) {
	for _, section := range sections(body) {
		lines := strings.Split(section, "\n")
		m, isSigned := headingOf(lines[0])
		if isSigned {
			lines = lines[1:]
		}
		// What follows a block quote was appended by someone who did not sign it.
		for ; len(lines) > 0; m = (Message{}) {
			if m.Text, lines = firstText(lines); m.Text != "" || m.Action != "" {
				messages = append(messages, m)
			}
		}
		if m.Action != "" { // a heading at the very end of the file
			messages = append(messages, m)
		}
	}
	return messages
}

// firstText takes one block quote from lines, or if they do not start with one, all of them.
func firstText(lines []string) (text string, rest []string) {
	var kept []string
	isQuoted := false
	for i, line := range lines {
		if isMarker(line) || len(kept) == 0 && strings.TrimSpace(line) == "" {
			continue
		}
		inner, quoted := strings.CutPrefix(line, ">")
		if len(kept) == 0 {
			isQuoted = quoted
		}
		if isQuoted && !quoted {
			rest = lines[i:]
			break
		} else if isQuoted {
			line = strings.TrimPrefix(inner, " ")
		}
		kept = append(kept, line)
	}
	return trimmed(strings.Join(kept, "\n")), rest
}

// Added returns the messages of after that are not in before.
func Added(before, after []Message) (added []Message) {
	known := map[Message]int{}
	for _, m := range before {
		known[m]++
	}
	for _, m := range after {
		if known[m]--; known[m] < 0 {
			added = append(added, m)
		}
	}
	return added
}
