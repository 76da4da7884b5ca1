package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/share"
)

// printShare leaves standard output to the URL, so that it can be piped.
func (a *app) printShare(out io.Writer, s ops.Share) {
	fmt.Fprintf(a.stderr, "Anyone with this link can read %s %s. `tandem unshare %s` revokes it.\n", a.show(s.Path), lifetimeOf(s.Expires), s.ID)
	fmt.Fprintln(out, s.URL)
}

func (a *app) printShares(out io.Writer, shares []ops.Share) error {
	if len(shares) == 0 {
		fmt.Fprintln(out, "Nothing is shared.")
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, s := range shares {
		if s.Status == share.Active {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", s.ID, a.show(s.Path), lifetimeOf(s.Expires), s.URL)
		} else {
			fmt.Fprintf(table, "%s\t%s\t%s\n", s.ID, a.show(s.Path), s.Status)
		}
	}
	return table.Flush()
}

func (a *app) printRevoked(out io.Writer, revoked []ops.RevokedShare) {
	for _, s := range revoked {
		fmt.Fprintf(out, "revoked %s, to %s\n", s.ID, a.show(s.Path))
	}
}

func lifetimeOf(expires time.Time) string {
	if expires.IsZero() {
		return "until revoked"
	}
	return "until " + localTime(expires)
}
