package workspace

import (
	"encoding/base64"
	"slices"
	"strings"
)

// Page asks for part of a list.
type Page struct {
	// Limit is the most items to return, or 0 for all.
	Limit int
	// Cursor is the Next of the page before.
	Cursor string
}

// Cut says whether a list goes on.
type Cut struct {
	Truncated bool   `json:"truncated"`
	Next      string `json:"next,omitempty"`
}

const cursorPrefix = "after:"

// paginate cuts items, which are sorted by key. A cursor is the last key given,
// so paging neither skips nor repeats while files come and go.
func paginate[T any](items []T, page Page, key func(T) string) (kept []T, after string, cut Cut, err error) {
	if page.Limit < 0 {
		return nil, "", cut, errorf(Invalid, "the limit %d is negative", page.Limit).fix("Use 0 for all.")
	}
	if page.Cursor != "" {
		decoded, err := base64.RawURLEncoding.DecodeString(page.Cursor)
		var ok bool
		if after, ok = strings.CutPrefix(string(decoded), cursorPrefix); err != nil || !ok {
			return nil, "", cut, errorf(Invalid, "%q is not a list's cursor", page.Cursor).fix("Use the `next` of the page before.")
		}
		items = slices.DeleteFunc(items, func(item T) bool { return key(item) <= after })
	}
	if page.Limit > 0 && len(items) > page.Limit {
		items = items[:page.Limit]
		cut = Cut{Truncated: true, Next: base64.RawURLEncoding.EncodeToString([]byte(cursorPrefix + key(items[page.Limit-1])))}
	}
	return items, after, cut, nil
}
