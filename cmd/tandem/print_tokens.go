package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/internal/ops"
)

// printToken leaves standard output to the secret, so that it can be piped.
func (a *app) printToken(out io.Writer, t *ops.TokenResult) {
	fmt.Fprintf(a.stderr, "This token acts as %s %s, and is not shown again. `tandem token revoke %s` revokes it.\n", t.Actor, lifetimeOf(t.Expires), t.ID)
	fmt.Fprintln(out, t.Token)
}

func printTokens(out io.Writer, tokens []ops.TokenInfo) error {
	if len(tokens) == 0 {
		fmt.Fprintln(out, "There are no named tokens.")
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, t := range tokens {
		life := lifetimeOf(t.Expires)
		if !t.Expires.IsZero() && t.Expires.Before(time.Now()) {
			life = "expired " + localTime(t.Expires)
		}
		fmt.Fprintf(table, "%s\t%s\tmade %s\t%s\n", t.ID, t.Actor, localTime(t.Created), life)
	}
	return table.Flush()
}

func printRevokedTokens(out io.Writer, revoked []ops.TokenInfo) {
	for _, t := range revoked {
		fmt.Fprintf(out, "revoked %s, of %s\n", t.ID, t.Actor)
	}
}
