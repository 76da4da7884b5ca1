package passage

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

// marked takes the « and » out of text, and returns the span between them.
func marked(text string) (*Text, Span, bool) {
	start, end := strings.Index(text, "«"), strings.Index(text, "»")
	return In("n.md", strings.NewReplacer("«", "", "»", "").Replace(text)), Span{start, end - len("«")}, start >= 0
}

func TestASelectionIsFoundInTheSource(t *testing.T) {
	for _, c := range []struct{ source, before, selected string }{
		{"Take «the **early** ferry».", "Take ", "the early ferry"},
		{"Take the «**early** ferry.»", "Take the ", "early ferry."},
		{"Take the **«early»** ferry.", "Take the ", "early"},
		{"> Take «the\n> ferry» home", "Take ", "the\nferry"},
		{"See «the [map](maps/the-map.md \"Map\") first».", "See ", "the map first"},
		{"See «the [map](map.md)» first.", "See ", "the map"},
		{"[x](map.md) and «map»", "x and ", "map"},
		{"See «[[Coast/Map|the map]] first».", "See ", "the map first"},
		{"«Fish &amp; chips ![photo](p.png) <b>now</b>, yes»", "", "Fish & chips  now, yes"},
		{"1. «one\n2. [x] two»\n", "", "one\ntwo"},
		{"| «a | b |\n|---|---|\n| c» | d |\n", "", "a\tb\nc"},
		{"«Run:\n\n```sh\nls [[a|b]]»\n```\n", "", "Run:\nls [[a|b]]"},
		{"«At <https://example.org> now»", "", "At https://example.org now"},
		{"<div class=\"x\">«one <i>two»</i></div>", "", "one two"},
		{"the cat, the dog and «the» bird", "the cat, the dog and ", "the"},
		{"«*so* good», so good", "", "so good"},
		{"---\ntitle: Ferry\n---\n«Ferry» times, Ferry", "", "Ferry"},
		{"«月曜日に**出発**します»。", "", "月曜日に出発します"},
		{"---\nabout: «Ferry\nday: Monday»\n---\nFerry day, Monday", "about", "FerrydayMonday"},
		{"[map] it\n\n«[map]»: m.md", "", "[map]"},
		{"Wait «...» what", "Wait ", "..."},
		{"«We leave on Friday by the early ferry»", "", "We leave on Monday by the early ferry"},
	} {
		text, want, _ := marked(c.source)
		if got := text.Find(c.selected, Hint{Line: text.LineAt(want.Start), Before: &c.before}); !slices.Equal(got, []Span{want}) {
			t.Errorf("%q: got %v, want %v", c.source, got, want)
		}
	}
}

func TestAQuoteMayBeAmbiguous(t *testing.T) {
	text := In("n.md", "---\nlast_modified_by: user\n---\nThe user asks.\nA **wrapped**\nline. The end.\n")
	for _, c := range []struct {
		quote      string
		line, want int
	}{{"user", 0, 1}, {"The", 0, 2}, {"The", 6, 1}, {"The", 5, 2}, {"asks", 9, 1}, {"**wrapped** line", 0, 1}, {"A wrapped line", 6, 1}, {"absent", 4, 0}, {" ", 0, 0}} {
		if got := text.Find(c.quote, Hint{Line: c.line}); len(got) != c.want {
			t.Errorf("%q at line %d: got %v, want %d places", c.quote, c.line, got, c.want)
		}
	}
}

func TestAPassageIsFoundAgainOrGivenUp(t *testing.T) {
	const plan = "# Coast\n\nPack light, since «we leave on Monday by the early ferry». Then we walk to the lighthouse.\n"
	for _, c := range []struct{ then, now string }{
		{plan, "---\na: b\n---\nAll new. «we leave on Monday by the early ferry», it says.\n"},
		{plan, "Pack light, since «we leave on\nMonday by the **early** ferry». Then we walk.\n"},
		{plan, "# Coast\n\nPack light, since «we leave on Friday by the early ferry». Then we walk to the lighthouse.\n"},
		{plan, "Other.\n\n«We leave on Monday at six by the early ferry». Then we walk to the lighthouse.\n"},
		{plan, "# Coast\n\nPack light, since it will be hot all week. Then we walk to the lighthouse.\n"},
		{plan, ""},
		{"You will «recieve» a ticket by post.", "Soon: You will «receive» a ticket by post."},
		{"One: check this first.\nTwo: «check» that second.\n", "Zero: check.\nOne: check this first.\nTwo: «check» that second.\n"},
		{"One: check this first.\nTwo: «check» that second.\n", "One: check this first.\n"},
		{"- Book the hotel in Ayr\n- «Book the hotel in Oban»\n- Pay\n", "- Book the hotel in Ayr\n- Pay\n"},
		{"- «Book the hotel in Oban»\n- Book the hotel in Ayr\n", "- Book the hotel in Ayr\n"},
		{"- Pay\n- Pack\n- «Book the hotel in Oban»\n- Book the hotel in Ayr\n- Go\n", "- Pay\n- Pack\n- Book the hotel in Ayr\n- Go\n"},
		{"予定。«月曜日の朝に船で出発します»。以上。", "予定。«金曜日の朝に船で出発します»。以上。"},
	} {
		then, s, _ := marked(c.then)
		now, want, isThere := marked(c.now)
		if got, found := now.Again(then.Anchor(s)); found != isThere || found && got != want {
			t.Errorf("%q: got %q, %t", c.now, now.Of(got), found)
		}
	}
}

func TestAnyPassageIsFoundWhereItIs(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", "bé ", "月", "\n", "\n\n", "**", "[", "](x)", "[[", "|", "]]", "`", "```\n", "> ", "- ", "\t", "<p>", "&amp;", "<a@b.c>", "[^1]", "[^1]: ", "---\n", "…"})
	anyText := rapid.Map(rapid.SliceOfN(pieces, 1, 30), func(list []string) string { return strings.Join(list, "") })
	testkit.PropertyTimes(t, 2000, func(t *rapid.T) {
		source := []rune(anyText.Draw(t, "source"))
		start := rapid.IntRange(0, len(source)-1).Draw(t, "start")
		end := rapid.IntRange(start+1, len(source)).Draw(t, "end")
		text, s := In("n.md", string(source)), Span{len(string(source[:start])), len(string(source[:end]))}
		anchor := text.Anchor(s)
		if got, found := text.Again(anchor); !found || !got.overlaps(s) && !anchor.Repeated {
			t.Fatalf("got %v, %t, want %v", got, found, s)
		}
		other, lead := In("n.md", anyText.Draw(t, "other")), text.Lead(s.Start)
		places := other.Find(text.Rendered(s), Hint{Line: 1, Before: &lead})
		if got, found := other.Again(anchor); found {
			places = append(places, got)
		}
		for _, got := range places {
			if quote := other.Of(got); quote == "" || strings.ToValidUTF8(quote, "") != quote {
				t.Fatalf("%v is no passage", got)
			}
		}
	})
}
