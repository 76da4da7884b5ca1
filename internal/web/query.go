package web

import (
	"maps"
	"strconv"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// pager cuts a list that is all at hand into pages, which count from 1.
type pager struct {
	Page, Pages    int
	Previous, Next string
}

// pagerFor goes to the query's page, or else to the one with the item at that index.
func (v *visit) pagerFor(items, perPage, index int) pager {
	page, err := strconv.Atoi(v.query.Get("page"))
	if err != nil {
		page = max(index, 0)/perPage + 1
	}
	p := pager{Pages: max((items+perPage-1)/perPage, 1)}
	if p.Page = min(max(page, 1), p.Pages); p.Page > 1 {
		p.Previous = v.addressWith("page", strconv.Itoa(p.Page-1))
	}
	if p.Page < p.Pages {
		p.Next = v.addressWith("page", strconv.Itoa(p.Page+1))
	}
	return p
}

// addressWith is this screen's address with some keys set, or where their value is "", left out.
func (v *visit) addressWith(pairs ...string) string {
	address := *v.request.URL
	query := maps.Clone(v.query)
	for i := 0; i+1 < len(pairs); i += 2 {
		if query.Del(pairs[i]); pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	address.RawQuery = query.Encode()
	return address.RequestURI()
}

// seqIn returns the number of a change from the query, or nil if it has none.
func (v *visit) seqIn(key string) (*int, error) {
	if v.query.Get(key) == "" {
		return nil, nil
	}
	seq, err := strconv.Atoi(v.query.Get(key))
	if err != nil {
		return nil, ops.Errorf(workspace.Invalid, "Check the address.", "%q is not the number of a change", v.query.Get(key))
	}
	return &seq, nil
}
