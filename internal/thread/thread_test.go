package thread

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

// anyText is rich in what the format itself is made of.
func anyText() *rapid.Generator[string] {
	pieces := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{
		"\n", "\n\n", "\r", "\u2028", " ", "\t", ">", "> ", "---", "## user", "## agent:x resolved, 2026-01-02T12:00:00Z", "=======", ">>>>>>> main", "note: b.md", `"`, `\`, "```",
	}))
	return rapid.Map(rapid.SliceOfN(pieces, 0, 8), func(list []string) string { return strings.Join(list, "") })
}

func anyMessages(t *rapid.T, label string) (messages []Message) {
	for range rapid.IntRange(1, 4).Draw(t, label) {
		m := Message{
			Actor:  rapid.SampledFrom([]string{"user", "agent", "user:zoë", "agent:resolved", "agent:a.b@c"}).Draw(t, "actor"),
			Action: rapid.SampledFrom([]string{"", "", Resolved, Reopened}).Draw(t, "action"),
			Time:   noon.Add(time.Duration(rapid.IntRange(0, 3).Draw(t, "second")) * time.Second),
		}
		text, ok := Tidy(anyText().Draw(t, "text"))
		if m.Text = text; !ok || text == "" && m.Action == "" {
			m.Text = label
		}
		messages = append(messages, m)
	}
	return messages
}

func TestAThreadComesBackAsItWasWritten(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		anyNote := rapid.Map(anyText(), func(name string) string { return "n" + strings.ReplaceAll(name, "/", "") })
		want := Thread{Note: anyNote.Draw(t, "note"), Messages: anyMessages(t, "first")}
		if quote := anyText().Draw(t, "quote"); quote != "" {
			want.Anchor = Anchor{quote, rapid.IntRange(1, 99).Draw(t, "line"), anyText().Draw(t, "before"), anyText().Draw(t, "after"), rapid.Bool().Draw(t, "repeated")}
		}
		text := strings.TrimRight(want.String(), "\n") // as an editor may leave it
		for _, m := range anyMessages(t, "replies") {
			text, want.Messages = WithMessage(text, m), append(want.Messages, m)
		}
		want.Note = anyNote.Draw(t, "new path")
		text, err := WithNote(text, want.Note)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %#v, %v\nwant %#v\nfrom %s", got, err, want, text)
		}
	})
}

func TestUniteKeepsEveryMessageWhole(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		spelled := func(messages []Message) (body string) {
			for _, m := range messages {
				body += m.String()
			}
			return body
		}
		old, here, there := anyMessages(t, "old"), anyMessages(t, "here"), anyMessages(t, "there")
		base := "\n" + spelled(old)
		united, ok := Unite(base, base+spelled(here), base+spelled(there))
		reversed, _ := Unite(base, base+spelled(there), base+spelled(here))
		got, all := messagesOf(united), slices.Concat(old, here, there)
		if !ok || Added(got, slices.Concat(old, here)) != nil || Added(got, slices.Concat(old, there)) != nil || Added(all, got) != nil {
			t.Fatalf("got %#v of %#v", got, all)
		}
		if united != reversed {
			t.Fatalf("the two machines differ:\n%s\n%s", united, reversed)
		}
	})
}

func TestUniteDeclinesARewrite(t *testing.T) {
	if _, ok := Unite("## user\n\n> one\n", "## user\n\n> one more\n", "## user\n\n> one\n\n## agent\n\n> two\n"); ok {
		t.Error("a changed message passed for an addition")
	}
}

func TestWhatAShellAppends(t *testing.T) {
	first := Message{Actor: "user", Time: noon, Text: "Why?"}
	for appended, want := range map[string][]Message{
		"Because.\n":                            {{Text: "Because."}},
		"> Because.\n":                          {{Text: "Because."}},
		"## agent:scout\nBecause.\n\nReally.\n": {{Actor: "agent:scout", Text: "Because.\n\nReally."}},
		"## scout, 2026-01-02 12:00\n\n>Yes":    {{Actor: "agent:scout", Time: noon, Text: "Yes"}},
		"## agent:scout, 2 Jan 2026\n\nYes":     {{Actor: "agent:scout", Text: "Yes"}},
		"## agent Resolved":                     {{Actor: "agent", Action: Resolved}},
		"## Summary\n## user stories\n":         {{Text: "## Summary\n## user stories"}},
		"<<<<<<< HEAD\n## user\n\n> A\n=======\n## agent\n\n> B\n>>>>>>> main\n": {{Actor: "user", Text: "A"}, {Actor: "agent", Text: "B"}},
	} {
		got, err := Parse(Thread{Note: "a.md", Messages: []Message{first}}.String() + appended)
		if want = slices.Insert(want, 0, first); err != nil || !slices.Equal(got.Messages, want) {
			t.Errorf("after %q: got %+v, %v", appended, got.Messages, err)
		}
	}
}
