package web

import (
	"fmt"
	"html/template"
	"path"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
)

// ago needs no script to stay true, since the page fetches itself every minute.
func ago(at time.Time) string {
	switch since := time.Since(at); {
	case since < -time.Minute:
		return at.Local().Format("2 Jan 2006")
	case since < time.Minute:
		return "just now"
	case since < time.Hour:
		return fmt.Sprintf("%d min ago", int(since.Minutes()))
	case since < 24*time.Hour:
		return fmt.Sprintf("%d h ago", int(since.Hours()))
	case since < 7*24*time.Hour:
		return count(int(since.Hours()/24), "day") + " ago"
	case at.Local().Year() == time.Now().Year():
		return at.Local().Format("2 Jan")
	}
	return at.Local().Format("2 Jan 2006")
}

func moment(at time.Time) string { return at.Local().Format("2 Jan 2006, 15:04 MST") }

func size(bytes int64) string {
	if bytes < 1000 {
		return fmt.Sprintf("%d B", bytes)
	}
	value, units := float64(bytes)/1000, "kMGT"
	for ; value >= 999.95 && len(units) > 1; units = units[1:] {
		value /= 1000
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0") + " " + units[:1] + "B"
}

// number groups the digits of a count.
func number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// count is as in "1 file" and "1,200 files".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return number(n) + " " + noun + "s"
}

// sentence makes one of an error's message. A path at its start keeps its case.
func sentence(message string) string {
	word, _, _ := strings.Cut(message, " ")
	if first, width := utf8.DecodeRuneInString(message); width > 0 && !strings.ContainsAny(word, "./_:") {
		message = string(unicode.ToUpper(first)) + message[width:]
	}
	return strings.TrimSuffix(message, ".") + "."
}

// advice shows the `commands` in a suggested fix as code.
func advice(fix string) template.HTML {
	var out strings.Builder
	parts := strings.Split(fix, "`")
	for i, part := range parts {
		if part = template.HTMLEscapeString(part); i%2 == 1 && i < len(parts)-1 {
			part = "<code>" + part + "</code>"
		}
		out.WriteString(part)
	}
	return template.HTML(out.String())
}

// arguments spells keys and values as the JSON object for a button's data-args.
func arguments(pairs ...any) (string, error) {
	var members []string
	for i := 0; i+1 < len(pairs); i += 2 {
		value, err := ops.Marshal(pairs[i+1])
		if err != nil {
			return "", err
		}
		members = append(members, fmt.Sprintf("%q:%s", pairs[i], value))
	}
	return "{" + strings.Join(members, ",") + "}", nil
}

// icon draws a symbol of icons.html.
func icon(name string) template.HTML {
	return template.HTML(`<svg class="icon" aria-hidden="true"><use href="#icon-` + template.HTMLEscapeString(name) + `"/></svg>`)
}

func iconOf(name string) template.HTML {
	switch ext := strings.ToLower(path.Ext(name)); {
	case document.IsMarkdown(name):
		return icon("note")
	case ext == ".csv" || ext == ".tsv":
		return icon("table")
	case render.Medium(name) == "img":
		return icon("image")
	}
	return icon("file")
}
