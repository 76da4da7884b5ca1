package render

import (
	"fmt"
	"html"
	"regexp"
	"strings"
	"testing"
)

// textOf drops the tags, but for a | after each cell and a / after each row or item.
func textOf(output Output) string {
	marked := strings.NewReplacer("</td>", "|", "</th>", "|", "</tr>\n", "/", "</tr>", "/", "</li>", "/", "</caption>", ": ", ">\n", ">").Replace(string(output.HTML))
	return html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(marked, ""))
}

func TestJSON(t *testing.T) {
	got := JSON("a.json", "{\"z\": 1.10,\n\"<a>\": [12345678901234567890, null, \"<b>\"],\n\"z\": {}}")
	if want := `{ 3 keys }z: 1.10/<a>: [ 3 items ]12345678901234567890/null/"<b>"//z: {}//`; textOf(got) != want {
		t.Errorf("got %s", textOf(got))
	}
	wantParts(t, got, `data-lines="1-3"`, `data-lines="2-2"`, "NOT <b>", "NOT <a>")
	wantParts(t, JSON("a.json", "{\n\"a\": 1,\n}"), "not valid JSON: line 3", `class="source"`)
	wantParts(t, JSON("tsconfig.json", "{ // why\n}"), "NOT not valid", `class="source"`)
	wantParts(t, JSON("a.json", strings.Repeat("[", 500)+strings.Repeat("]", 500)), "too deep")
}

func TestTable(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n1,\"x, \"\"y\"\"\nz\"\n":   "a|b|/1|x, \"y\"\nz|/",
		"a;b\n1,5;2,5\n3,5;4,5":          "a|b|/1,5|2,5|/3,5|4,5|/",
		"a\tb\n\tx, y":                   "a|b|/|x, y|/",
		"a,b\n1,x;y\n2,z;w":              "a|b|/1|x;y|/2|z;w|/",
		"a,b,\n1,2,":                     "a|b|/1|2|/",
		"sep=:\na:b\n1,2:3":              "a|b|/1,2|3|/",
		"a,b\n1\n\n,\n1,2,3":             "a|b||/1|||/1|2|3|/",
		"Sales\n\na;b\n1;2\n":            "Sales: a|b|/1|2|/",
		"a,b\n5\" nail,<b>":              "a|b|/5\" nail|<b>|/",
		"name\nAhab\nStubb; mate\nPip\n": "name|/Ahab|/Stubb; mate|/Pip|/",
	} {
		if got := Table("a.csv", text, Order{}); textOf(got) != want || got.Notice != "" {
			t.Errorf("%q became %q %s", text, textOf(got), got.Notice)
		}
	}
	wantParts(t, Table("a.csv", "a,b\n1,\"x\n2,y\n", Order{}), "A quote on line 2")
	wantParts(t, Table("a.csv", "a,b\n"+strings.Repeat("1,2\n", maxRows+1), Order{}), fmt.Sprintf("first %d of %d rows", maxRows, maxRows+1))
}

func TestTableSorts(t *testing.T) {
	const text = "n;w\n10;b\nn/a;\n9,5;C\n1.200,5;a"
	for column, want := range map[int]string{
		1:  "n|w|/9,5|C|/10|b|/1.200,5|a|/n/a||/",
		-1: "n|w|/1.200,5|a|/10|b|/9,5|C|/n/a||/",
		2:  "n|w|/1.200,5|a|/10|b|/9,5|C|/n/a||/",
		9:  "n|w|/10|b|/n/a||/9,5|C|/1.200,5|a|/",
	} {
		if got := textOf(Table("a.csv", text, Order{Column: column})); got != want {
			t.Errorf("by %d: %s", column, got)
		}
	}
}

func TestCode(t *testing.T) {
	got := Code("a.go", "/* a\n<b> */\nvar c", nil)
	wantParts(t, got, `<span class="hl-comment">&lt;b&gt; */</span>`+"\n</span>", `data-lines="3-3"`, `<span class="hl-keyword">var</span>`, `NOT data-lines="4-4"`)
	wantParts(t, Code("a.txt", strings.Repeat("a\n", maxLines+1), nil), "Only the start", fmt.Sprintf(`NOT data-lines="%d-`, maxLines+1))
}
