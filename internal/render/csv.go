package render

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"html/template"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/words"
)

const (
	maxRows      = 2000
	maxColumns   = 200
	maxCells     = 40_000
	sniffedBytes = 64 << 10
)

// IsTable reports whether name should hold separated values.
func IsTable(name string) bool {
	return slices.Contains([]string{".csv", ".tsv"}, strings.ToLower(path.Ext(name)))
}

// Order is how a table is sorted. Its zero value is the file's order.
type Order struct {
	// Column counts from 1, and is negative to sort downwards.
	Column int
	// URL gives the address of the table in another order. Without it, the header has no links.
	URL func(column int) string
}

type row struct {
	cells []string
	lines lineRange
}

type sheet struct {
	separator rune
	// titles are the lines above the header.
	titles []string
	header row
	rows   []row
	width  int
}

// Table shows separated values, with their first row as the header.
func Table(name, text string, order Order) Output {
	shown := text
	if len(text) > MaxText {
		shown = text[:strings.LastIndexByte(text[:MaxText], '\n')+1]
	}
	s, notices := readSheet(name, shown)
	if s.width == 0 {
		return Code("", text, nil)
	}
	if s.width > maxColumns {
		notices, s.width = append(notices, fmt.Sprintf("Only the first %d of %d columns are shown.", maxColumns, s.width)), maxColumns
	}
	isNumeric := s.numericColumns()
	s.sort(order.Column, isNumeric)
	limit := min(maxRows, maxCells/s.width, len(s.rows))
	if len(shown) < len(text) {
		notices = append(notices, fmt.Sprintf("Only %d rows from the start of the file are shown and sorted. Download it for the rest.", limit))
	} else if limit < len(s.rows) {
		notices = append(notices, fmt.Sprintf("Only the first %d of %d rows are shown. Download the file for the rest.", limit, len(s.rows)))
	}
	s.rows = s.rows[:limit]
	return Output{HTML: template.HTML(s.html(order, isNumeric)), Notice: strings.Join(notices, " ")}
}

func readSheet(name, text string) (s sheet, notices []string) {
	first, rest, _ := strings.Cut(text, "\n")
	if given, ok := strings.CutPrefix(strings.ToLower(strings.Trim(first, `"`)), "sep="); ok && utf8.RuneCountInString(given) == 1 {
		s.separator, _ = utf8.DecodeRuneInString(given)
		text = "\n" + rest // so that lines keep their numbers
	} else {
		s.separator = sniff(name, text[:cutAt(text, sniffedBytes)])
	}
	rows, err := readRows(text, s.separator, false)
	if err != nil {
		var at *csv.ParseError
		if errors.As(err, &at) && errors.Is(err, csv.ErrQuote) {
			notices = append(notices, fmt.Sprintf("A quote on line %d is not closed where its cell ends, so the cells after it may be misplaced.", at.StartLine))
		}
		rows, _ = readRows(text, s.separator, true)
	}
	rows = slices.DeleteFunc(rows, func(r row) bool { return r.filled() == 0 })
	// A few lines of one cell each, above a wider row, are a title.
	if at := slices.IndexFunc(rows, func(r row) bool { return r.filled() > 1 || r.cells[0] == "" }); at > 0 && at <= 5 && at+1 < len(rows) {
		for _, r := range rows[:at] {
			s.titles = append(s.titles, r.cells[0])
		}
		rows = rows[at:]
	}
	for _, r := range rows {
		for column, cell := range r.cells {
			if cell != "" { // a separator at the end of each line makes no column
				s.width = max(s.width, column+1)
			}
		}
	}
	if len(rows) > 0 {
		s.header, s.rows = rows[0], rows[1:]
	}
	return s, notices
}

func readRows(text string, separator rune, isLenient bool) (rows []row, _ error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, isLenient, separator != '\t'
	for {
		cells, err := reader.Read()
		if err != nil {
			return rows, either(errors.Is(err, io.EOF), nil, err)
		}
		first, _ := reader.FieldPos(0)
		last, _ := reader.FieldPos(len(cells) - 1)
		last += strings.Count(cells[len(cells)-1], "\n")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		rows = append(rows, row{cells, lineRange{first, last}})
	}
}

// sniff picks the separator that gives most rows one width. A comma loses a tie, since it is common within cells.
func sniff(name, sample string) rune {
	if strings.EqualFold(path.Ext(name), ".tsv") && strings.Contains(sample, "\t") {
		return '\t'
	}
	best, most := ',', 0
	for _, separator := range "\t;,|" {
		rows, _ := readRows(sample, separator, true)
		// Unless the top has it too, it is part of the values of a single column.
		if len(rows) > 0 && len(rows[0].cells) == 1 && !hasHeaderBelow(rows) {
			continue
		}
		widths := map[int]int{}
		for _, r := range rows {
			if widths[len(r.cells)]++; len(r.cells) > 1 && widths[len(r.cells)] > most {
				best, most = separator, widths[len(r.cells)]
			}
		}
	}
	return best
}

// hasHeaderBelow reports whether the first row that has several cells could name columns, and most rows have several.
func hasHeaderBelow(rows []row) bool {
	wide := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(r.cells) == 1 })
	return len(wide) > 1 && 2*len(wide) >= len(rows) && !slices.ContainsFunc(wide[0].cells, func(cell string) bool { return cell != "" && strings.Trim(cell, "-0123456789.") == "" })
}

func (r row) filled() (count int) {
	for _, cell := range r.cells {
		if cell != "" {
			count++
		}
	}
	return count
}

func (r row) cell(column int) string {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return ""
}

var digitGaps = strings.NewReplacer(" ", "", "\u00a0", "", "\u202f", "", "'", "", "−", "-")

// number reads a cell for sorting and aligning only: what is shown is always the cell's own text.
func (s sheet) number(cell string) (float64, bool) {
	cell = digitGaps.Replace(strings.Trim(strings.TrimRightFunc(cell, unicode.IsLetter), "$€£¥% "))
	comma, point := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
	if comma > point && strings.Count(cell, ",") == 1 && (point >= 0 || s.separator == ';' || len(cell)-comma != 4) {
		cell = strings.Replace(strings.ReplaceAll(cell, ".", ""), ",", ".", 1)
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(cell, ",", ""), 64)
	return value, err == nil && strings.ContainsAny(cell, "0123456789")
}

// numericColumns allows for a stray "n/a".
func (s sheet) numericColumns() []bool {
	isNumeric := make([]bool, s.width)
	for column := range isNumeric {
		balance := 0
		for _, r := range s.rows[:min(len(s.rows), maxCells/s.width)] {
			if cell := r.cell(column); cell != "" {
				_, ok := s.number(cell)
				balance += either(ok, 1, -1)
			}
		}
		isNumeric[column] = balance > 0
	}
	return isNumeric
}

// sort puts last, in either direction, the cells that are empty or are not their column's numbers.
func (s sheet) sort(by int, isNumeric []bool) {
	column, direction := max(by, -by)-1, either(by < 0, -1, 1)
	if column < 0 || column >= s.width {
		return
	}
	type keyed struct {
		row
		rank   int
		number float64
		text   string
	}
	all := make([]keyed, len(s.rows))
	for i, r := range s.rows {
		all[i].row = r
		if value, ok := s.number(r.cell(column)); ok && isNumeric[column] {
			all[i].number = value
		} else {
			all[i].rank, all[i].text = either(r.cell(column) == "", 2, 1), string(words.AppendFolded(nil, r.cell(column)))
		}
	}
	slices.SortStableFunc(all, func(a, b keyed) int {
		return cmp.Or(a.rank-b.rank, direction*cmp.Compare(a.number, b.number), direction*strings.Compare(a.text, b.text))
	})
	for i, k := range all {
		s.rows[i] = k.row
	}
}

func (s sheet) html(order Order, isNumeric []bool) string {
	var out strings.Builder
	out.WriteString(`<div class="sheet" tabindex="0" role="region" aria-label="Table"><table>`)
	if len(s.titles) > 0 {
		out.WriteString("<caption>" + escape(strings.Join(s.titles, "\n")) + "</caption>")
	}
	fmt.Fprintf(&out, `<thead><tr data-lines="%s">`, s.header.lines)
	for i := range s.width {
		label, sorted, next := escape(s.header.cell(i)), "", i+1
		switch order.Column {
		case i + 1:
			sorted, next = "ascending", -(i + 1)
		case -(i + 1):
			sorted, next = "descending", 0
		}
		if order.URL != nil && label != "" {
			label = "<a" + attribute("href", order.URL(next)) + ">" + label + "</a>"
		}
		out.WriteString(`<th scope="col"` + attribute("aria-sort", sorted) + either(isNumeric[i], ` align="right"`, "") + ">" + label + "</th>")
	}
	out.WriteString("</tr></thead><tbody>\n")
	for _, r := range s.rows {
		fmt.Fprintf(&out, `<tr data-lines="%s" data-sum="%s">`, r.lines, Sum(strings.Join(r.cells, "\x00")))
		for i := range s.width {
			out.WriteString(either(isNumeric[i], `<td align="right">`, "<td>") + escape(r.cell(i)) + "</td>")
		}
		out.WriteString("</tr>\n")
	}
	return out.String() + "</tbody></table></div>"
}
