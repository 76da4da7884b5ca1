package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/where"
)

// Selection filters, orders and counts a list by its files' fields: frontmatter or
// JSON keys, tags, provenance, and facts such as size. An entity has those of its main file.
type Selection struct {
	// Where is an expr-lang expression.
	Where string
	// Sort is fields, separated by commas. One that starts with - is descending.
	Sort string
	// CountBy is a field. The list is then left empty.
	CountBy string
	// Fields, separated by commas, are those to give in Selected.Values.
	Fields string
}

// Selected is what a Selection adds to a list.
type Selected struct {
	// Total counts the items on all pages.
	Total  int     `json:"total"`
	Counts []Count `json:"counts,omitzero"`
	// Values has a JSON object for each item.
	Values []json.RawMessage `json:"-"`
}

// Count is how many items have a value, which is null for those without. An item counts for each value in a list.
type Count struct {
	Value json.RawMessage `json:"value"`
	Count int             `json:"count"`
}

// selector is a Selection, ready to run once.
type selector struct {
	Selection
	Page
	filter   *where.Expression
	sort     []string
	warnings Warnings
}

func namesIn(list string) []string {
	names := strings.Split(list, ",")
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

func newSelector(s Selection, page Page) (_ *selector, err error) {
	sel := &selector{Selection: s, Page: page, sort: namesIn(s.Sort)}
	if strings.TrimSpace(s.Where) != "" {
		sel.filter, err = where.Compile(s.Where)
	}
	if mistake, ok := errors.AsType[*where.Error](err); ok {
		e := errorf(Invalid, "the expression is wrong at line %d, column %d: %s\n%s", mistake.Line, mistake.Column, mistake.Reason, mistake.Pointer).
			fix(`Compare with == and put text in quotes, as in: status == "done" && rating >= 4. A key with a hyphen or a space is $env["due-date"].`)
		e.Line, e.Column = mistake.Line, mistake.Column
		return nil, e
	}
	return sel, nil
}

// position is an item's place in a sorted list, and so a cursor.
type position struct {
	Sort string          `json:"sort"`
	Keys []where.SortKey `json:"keys"`
	Path string          `json:"path"`
}

func (s *selector) compare(a, b position) int {
	for i, key := range s.sort {
		if order := a.Keys[i].Compare(b.Keys[i], key[0] == '-'); order != 0 {
			return order
		}
	}
	return strings.Compare(a.Path, b.Path)
}

// run takes items in the order of their paths. Without a sort, after is the path at which the page before ended.
func (s *selector) run(ctx context.Context, items []*fieldSet) (page []*fieldSet, after string, cut Cut, selected Selected, err error) {
	s.warnOfUnknown(items)
	if items, err = s.keep(ctx, items); err != nil {
		return nil, "", cut, selected, err
	}
	switch selected.Total = len(items); {
	case s.CountBy != "":
		selected.Counts, cut, err = s.pageOfCounts(countBy(items, s.CountBy))
	case len(s.sort) > 0:
		page, cut, err = s.sorted(items)
	default:
		page, after, cut, err = paginate(items, s.Page, (*fieldSet).path)
	}
	if names := namesIn(s.Fields); len(names) > 0 {
		selected.Values = []json.RawMessage{}
		for _, item := range page {
			selected.Values = append(selected.Values, valuesOf(item, names))
		}
	}
	return page, after, cut, selected, err
}

func (s *selector) keep(ctx context.Context, items []*fieldSet) (kept []*fieldSet, _ error) {
	if s.filter == nil {
		return items, nil
	}
	var unordered, unparsed, failed []string
	var failure error
	for _, item := range items {
		if ctx.Err() != nil {
			return nil, errStopped(ctx.Err())
		}
		s.filter.Unordered = false
		holds, err := s.filter.Holds(item.get)
		switch {
		case errors.Is(err, where.ErrTooCostly):
			return nil, errorf(TooLarge, "%v; it had come to %s", err, item.path()).fix("Use fewer nested loops and shorter ranges, or name a directory to look in.")
		case holds:
			kept = append(kept, item)
		case err != nil:
			failed, failure = append(failed, item.path()), cmp.Or(failure, err)
		case s.filter.Unordered:
			unordered = append(unordered, item.path())
		case slices.ContainsFunc(item.file.Warnings, func(w Warning) bool { return strings.HasPrefix(w.Type, "invalid_") }):
			unparsed = append(unparsed, item.path())
		}
	}
	s.leftOut("where_failed", failed, fmt.Sprint("the expression fails: ", failure), "Change the expression.")
	s.leftOut("not_comparable", unordered, "a value is not of the kind that it is compared with", "Write a date as 2026-01-02, and a number without words.")
	s.leftOut("fields_unreadable", unparsed, "the fields do not parse", "`tandem check` shows where.")
	return kept, nil
}

func (s *selector) leftOut(kind string, paths []string, why, fix string) {
	if len(paths) == 0 {
		return
	}
	message := "left out, because " + why
	if len(paths) > 1 {
		message += fmt.Sprintf("; so are %d more", len(paths)-1)
	}
	s.warnings = append(s.warnings, Warning{Type: kind, Severity: index.SeverityWarning, Path: paths[0], Message: message, SuggestedFix: fix})
}

// warnOfUnknown catches a misspelled key, and text that lacks its quotes.
func (s *selector) warnOfUnknown(items []*fieldSet) {
	names := append(namesIn(s.CountBy), s.sort...)
	if s.filter != nil {
		names = append(names, s.filter.Fields...)
	}
	for _, name := range names {
		if name = strings.TrimPrefix(name, "-"); len(items) > 0 && !hasField(items, name) {
			s.warnings = append(s.warnings, Warning{
				Type: "unknown_field", Severity: index.SeverityWarning, Message: fmt.Sprintf("nothing here has the field %q", name),
				SuggestedFix: "Text needs quotes. " + chooseField(items, name),
			})
		}
	}
}

func hasField(items []*fieldSet, name string) bool {
	first, _, _ := strings.Cut(name, ".")
	return slices.Contains(ruledFields, first) || slices.Contains(fileFacts, first) || slices.ContainsFunc(items, func(item *fieldSet) bool {
		return document.Member(item.own(), first) != nil || first != name && document.Member(item.own(), name) != nil
	})
}

func chooseField(items []*fieldSet, name string) string {
	const enough = 1000
	known := map[string]bool{}
	for _, item := range items[:min(len(items), enough)] {
		for key := range document.Members(item.own()) {
			known[key] = true
		}
	}
	names := slices.Concat(fileFacts, ruledFields, slices.Sorted(maps.Keys(known)))
	return fmt.Sprintf("The nearest is %q. Choose from: %s.", spell.Nearest(name, names), spell.List(names))
}

// checkFields fails on a name that no file has, since a list of nulls would hide the mistake.
func (w *Workspace) checkFields(ctx context.Context, list string, listed []*fieldSet) error {
	for _, name := range namesIn(list) {
		if hasField(listed, name) {
			continue
		}
		if err := w.Sync(ctx); err != nil {
			return err
		}
		files, _ := w.listIndex(target{name: "."}, true)
		if all := w.fieldSets(files); !hasField(all, name) {
			e := errorf(Invalid, "neither the result nor any file has the field %q", name).fix("%s", chooseField(append(listed, all...), name))
			e.Field = name
			return e
		}
	}
	return nil
}

func (w *Workspace) fieldSets(files []index.File) []*fieldSet {
	sets, all := make([]*fieldSet, len(files)), make([]fieldSet, len(files))
	for i, file := range files {
		all[i], sets[i] = fieldSet{w: w, file: file}, &all[i]
	}
	return sets
}

func (s *selector) sorted(items []*fieldSet) (page []*fieldSet, cut Cut, _ error) {
	type placed struct {
		*fieldSet
		position
	}
	var last position
	after, err := s.after()
	if err != nil {
		return nil, cut, err
	} else if after != "" && (json.Unmarshal([]byte(after), &last) != nil || last.Sort != s.Sort || len(last.Keys) != len(s.sort)) {
		return nil, cut, s.errCursor()
	}
	var all []placed
	inOrder := func(a, b placed) int { return s.compare(a.position, b.position) }
	// A page needs only the first few in order. Once that many are known, most others are dropped by one comparison.
	var bound *position
	for _, item := range items {
		p := placed{item, position{Sort: s.Sort, Path: item.path()}}
		for _, key := range s.sort {
			p.Keys = append(p.Keys, where.KeyOf(item.reach(strings.TrimPrefix(key, "-"))))
		}
		if after != "" && s.compare(p.position, last) <= 0 || bound != nil && s.compare(p.position, *bound) > 0 {
			continue
		}
		if all = append(all, p); s.isFull(len(all) / 4) {
			slices.SortFunc(all, inOrder)
			all, bound = all[:s.Limit+1], new(all[s.Limit].position)
		}
	}
	slices.SortFunc(all, inOrder)
	all, cut = limited(all, s.Page, func(p placed) string { return string(plainJSON(p.position)) })
	for _, p := range all {
		page = append(page, p.fieldSet)
	}
	return page, cut, nil
}

// plainJSON is for values that came from JSON, and so can go back.
func plainJSON(value any) json.RawMessage {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value)
	return json.RawMessage(cmp.Or(strings.TrimSuffix(out.String(), "\n"), "null"))
}

func valuesOf(item *fieldSet, names []string) json.RawMessage {
	values := map[string]json.RawMessage{}
	for _, name := range names {
		if values[name] = document.Member(item.own(), name); values[name] == nil && name == "frontmatter" && json.Valid(item.own()) {
			values[name] = item.own() // in the file's order
		} else if values[name] == nil || slices.Contains(ruledFields, name) {
			values[name] = plainJSON(item.reach(name))
		}
	}
	return plainJSON(values)
}

func (s *selector) pageOfCounts(counts []Count) (page []Count, cut Cut, err error) {
	page, _, cut, err = paginate(counts, s.Page, func(c Count) string { return fmt.Sprintf("%019d%s", math.MaxInt64-int64(c.Count), c.Value) })
	return page, cut, err
}

// countBy puts the most common value first.
func countBy(items []*fieldSet, field string) []Count {
	counts, places := []Count{}, map[string]int{}
	for _, item := range items {
		values, seen := where.List(item.reach(field)), map[string]bool{}
		if len(values) == 0 {
			values = []any{nil}
		}
		for _, value := range values {
			key := where.Text(value) // so that 4 and "4" count as one
			if field == "tags" {
				key = strings.ToLower(key)
			}
			if _, known := places[key]; !known {
				places[key], counts = len(counts), append(counts, Count{Value: plainJSON(value)})
			}
			if !seen[key] {
				counts[places[key]].Count++
			}
			seen[key] = true
		}
	}
	slices.SortFunc(counts, func(a, b Count) int { return cmp.Or(b.Count-a.Count, slices.Compare(a.Value, b.Value)) })
	return counts
}
