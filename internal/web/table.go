package web

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/workspace"
)

const (
	tableRows    = 100
	tableColumns = 6
	// cellItems is how much of a list a cell shows.
	cellItems = 4
	cellRunes = 160
)

// table is files or entities, with their commonest fields as columns. Its state is all in the address.
type table struct {
	Noun    string
	Filter  string
	Sort    string
	Columns []column
	Rows    []row
	// Total counts what the filter lets through, of All.
	Total, All      int
	FirstURL        string
	NextURL         string
	UnfilteredURL   string
	Problem         *workspace.Error
	Warnings        workspace.Warnings
	IsSelectable    bool
	addressOfScreen *url.URL
}

type column struct {
	Label, URL string
	// Direction is as aria-sort has it, or "".
	Direction string
}

type row struct {
	Path, Name, Title string
	IsEntity          bool
	Cells             []cell
	Version           string
	By                string
	At                time.Time
	fields            json.RawMessage
}

type cell struct {
	Items  []cellItem
	IsList bool
	More   int
}

// cellItem is a value. Its URL filters the table by it.
type cellItem struct{ Text, URL string }

// rowSource lists one page of rows.
type rowSource func(ops.SelectionArgs, ops.PageArgs) (rows []row, total int, next string, _ workspace.Warnings, _ error)

// tableOf fails only if the rows cannot be listed at all. A bad filter is the table's Problem.
func (v *visit) tableOf(noun, nameKey string, list rowSource) (*table, error) {
	t := &table{Noun: noun, Filter: v.query.Get("q"), Sort: v.query.Get("sort"), IsSelectable: v.status.Ready, addressOfScreen: v.request.URL}
	usual, wanted := ops.SelectionArgs{Sort: nameKey}, ops.SelectionArgs{Where: expressionOf(t.Filter), Sort: cmp.Or(t.Sort, nameKey)}
	if !t.IsSelectable {
		usual, wanted = ops.SelectionArgs{}, ops.SelectionArgs{}
	}
	// The columns come from the first page in the usual order, so that they stay put while one sorts and filters.
	rows, total, next, _, err := list(usual, ops.PageArgs{Limit: tableRows})
	if err != nil {
		return nil, err
	}
	keys := commonKeys(rows)
	t.All, t.UnfilteredURL = total, t.with("q", "")
	if cursor := v.query.Get("cursor"); cursor != "" || wanted != usual {
		if rows, total, next, t.Warnings, err = list(wanted, ops.PageArgs{Limit: tableRows, Cursor: cursor}); err != nil {
			t.Problem = ops.AsError(err)
		}
		t.Warnings = slices.DeleteFunc(t.Warnings, func(w workspace.Warning) bool { return !slices.Contains(filterWarnings, w.Type) })
		if cursor != "" {
			t.FirstURL = t.with("cursor", "")
		}
	}
	if t.Rows, t.Total = rows, total; next != "" {
		t.NextURL = t.with("cursor", next)
	}
	t.addColumn("Name", nameKey, wanted.Sort)
	for _, key := range keys {
		t.addColumn(key, key, wanted.Sort)
	}
	t.addColumn("Changed by", "last_modified_by", wanted.Sort)
	t.addColumn("When", "-last_modified_at", wanted.Sort)
	for i := range t.Rows {
		for _, key := range keys {
			t.Rows[i].Cells = append(t.Rows[i].Cells, t.cellOf(key, document.Member(t.Rows[i].fields, key)))
		}
	}
	return t, nil
}

// filterWarnings say why a filter left something out.
var filterWarnings = []string{"unknown_field", "not_comparable", "fields_unreadable", "where_failed"}

// with is the table's address with one thing changed, on its first page.
func (t *table) with(key, value string) string {
	query := maps.Clone(t.addressOfScreen.Query())
	query.Del("cursor")
	if query.Del(key); value != "" {
		query.Set(key, value)
	}
	return strings.TrimSuffix(t.addressOfScreen.EscapedPath()+"?"+query.Encode(), "?")
}

// addColumn takes the order that a first click gives. A second one turns it round.
func (t *table) addColumn(label, order, current string) {
	key, c := strings.TrimPrefix(order, "-"), column{Label: label}
	switch current {
	case key:
		c.Direction, order = "ascending", "-"+key
	case "-" + key:
		c.Direction, order = "descending", key
	}
	if t.IsSelectable {
		c.URL = t.with("sort", order)
	}
	t.Columns = append(t.Columns, c)
}

// commonKeys picks the fields that most rows have, in the order in which they first come.
func commonKeys(rows []row) (keys []string) {
	counts := map[string]int{}
	for _, r := range rows {
		for key, value := range document.Members(r.fields) {
			isSortable := strings.TrimSpace(key) == key && key != "" && !strings.Contains(key, ",") && key[0] != '-'
			if key == "title" || slices.Contains(stamp.Keys[:], key) || !isSortable || len(valuesIn(value)) == 0 {
				continue
			}
			if counts[key]++; counts[key] == 1 {
				keys = append(keys, key)
			}
		}
	}
	keys = slices.DeleteFunc(keys, func(key string) bool { return counts[key]*5 < len(rows) })
	commonest := slices.SortedStableFunc(slices.Values(keys), func(a, b string) int { return counts[b] - counts[a] })
	return slices.DeleteFunc(keys, func(key string) bool { return slices.Index(commonest, key) >= tableColumns })
}

// valuesIn spells a value, or each one of a list. A map has no place in a cell.
func valuesIn(value json.RawMessage) (texts []string) {
	items := []json.RawMessage{value}
	if len(value) > 0 && value[0] == '[' {
		items = nil
		_ = json.Unmarshal(value, &items)
	}
	for _, item := range items {
		if text := document.Scalar(item); text != "" {
			texts = append(texts, text)
		} else if text = string(item); text == "true" || text == "false" {
			texts = append(texts, text)
		}
	}
	return texts
}

func (t *table) cellOf(key string, value json.RawMessage) cell {
	texts := valuesIn(value)
	c := cell{IsList: len(texts) > 0 && value[0] == '[', More: max(len(texts)-cellItems, 0)}
	for _, text := range texts[:len(texts)-c.More] {
		item := cellItem{Text: shorten(unlinked(text), cellRunes)}
		if c.IsList && t.IsSelectable && len(text) <= cellRunes {
			item.URL = t.with("q", termOf(key, text))
		}
		c.Items = append(c.Items, item)
	}
	return c
}

// unlinked returns what a value that is one wikilink shows.
func unlinked(text string) string {
	inner, opens := strings.CutPrefix(text, "[[")
	if inner, closes := strings.CutSuffix(inner, "]]"); opens && closes && !strings.Contains(inner, "]]") {
		return inner[strings.IndexByte(inner, '|')+1:]
	}
	return text
}

func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}

// rowFields are what a row needs beyond what every list has.
var rowFields = []string{"file.title", "file.main", "file.version", "last_modified_by", "last_modified_at"}

func rowOf(name string, values json.RawMessage) row {
	text := func(field string) string { return document.Scalar(document.Member(values, field)) }
	r := row{Path: name, Title: text("file.title"), Version: text("file.version"), By: text("last_modified_by")}
	r.At, _ = time.Parse(time.RFC3339, text("last_modified_at"))
	return r
}
