package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/doctor"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// streamed is the result of an operation that prints as it runs.
type streamed interface{ isStreamed() }

// printReply derives the text for people from the JSON that programs get.
func (a *app) printReply(op *ops.Op, reply []byte) error {
	result := op.NewResult()
	if _, printed := result.(streamed); printed {
		return nil
	}
	out := bufio.NewWriter(a.stdout)
	var common struct {
		workspace.Cut
		Warnings []workspace.Warning `json:"warnings"`
	}
	if a.json {
		fmt.Fprintf(out, "%s\n", reply)
	} else {
		for _, into := range []any{result, &common} {
			if err := json.Unmarshal(reply, into); err != nil {
				return err
			}
		}
		if err := a.printResult(out, result); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return ops.Errorf(workspace.IOError, "Check where the output goes.", "cannot print the result: %v", err)
	}
	if _, saysSo := result.(*ops.ChangesResult); common.Truncated && !saysSo {
		fmt.Fprintf(a.stderr, "The list is cut. For the rest, add --cursor %s\n", common.Next)
	}
	if _, printed := result.(ops.Verdict); !printed {
		a.printWarnings(common.Warnings)
	}
	return nil
}

func (a *app) printResult(out io.Writer, result any) error {
	switch r := result.(type) {
	case *ops.ReadResult:
		return printContent(out, r.Content, r.Encoding)
	case *runResult:
		a.printSummary(&r.Summary)
	case *mergeResult:
		return printContent(out, r.Content, r.Encoding)
	case *workspace.WriteResult:
		a.printWrite(out, r)
	case *workspace.RememberResult:
		a.printRemembered(out, r)
	case *workspace.ResolveResult:
		a.printResolved(out, r)
	case *workspace.ReopenResult:
		fmt.Fprintf(out, "reopened as %s: %s\n", r.ID, a.show(r.Path))
	case *workspace.ConflictList:
		a.printConflicts(out, r.Conflicts)
	case *workspace.Log:
		a.printLog(out, r.Changes)
	case *workspace.DiffResult:
		if isTerminal(a.stdout) { // elsewhere it may be bound for patch
			r.Diff = inert(r.Diff)
		}
		fmt.Fprint(out, a.paint(a.stdout, r.Diff))
	case *workspace.Blame:
		a.printBlame(out, r.Lines)
	case *workspace.Report:
		a.printReport(out, r)
	case *workspace.RestoreResult:
		a.printReport(out, &r.Report)
	case *workspace.Forgotten:
		a.printForgotten(out, r)
	case *gitsync.CommitResult:
		if printCommits(out, r.Commits); len(r.Commits) == 0 {
			fmt.Fprintln(out, "Nothing to commit.")
		}
	case *gitsync.SyncResult:
		a.printSync(out, r)
	case *action.Reply:
		return a.printAction(out, r)
	case *ops.TrustResult:
		a.printTrust(out, r)
	case *workspace.LockResult:
		a.printLock(out, r)
	case *ops.TokenResult:
		a.printToken(out, r)
	case *ops.TokenList:
		return printTokens(out, r.Tokens)
	case *ops.RevokedTokens:
		printRevokedTokens(out, r.Revoked)
	case *ops.ShareResult:
		a.printShare(out, r.Share)
	case *ops.ShareList:
		return a.printShares(out, r.Shares)
	case *ops.UnshareResult:
		a.printRevoked(out, r.Revoked)
	case *workspace.MoveResult:
		fmt.Fprintf(out, "moved %s to %s%s\n", a.show(r.From), a.show(r.Path), fileCount(r.Files))
		for _, file := range r.Updated {
			switch file.Status {
			case workspace.Written:
				fmt.Fprintf(out, "updated the links in %s\n", a.show(file.Path))
			case workspace.Proposed:
				fmt.Fprintf(out, "proposed new links for %s (%s)\n", a.show(file.Path), file.ID)
			}
		}
		if len(r.Updated) > 0 {
			fmt.Fprintln(out, a.localFix(fmt.Sprintf("`tandem undo --seq %d` takes all of it back.", r.Seq), ""))
		}
	case *workspace.GrepResult:
		a.printGrep(out, r)
	case *workspace.SearchResult:
		a.printHits(out, r.Hits)
	case *workspace.LinkList:
		return a.printLinks(out, r)
	case *workspace.CheckResult:
		a.printCheck(out, r)
	case *workspace.RemoveResult:
		a.printRemoval(out, r)
	case *workspace.NewEntityResult:
		fmt.Fprintf(out, "created %s\n", a.show(r.Main))
	case *workspace.Listing:
		a.printListing(out, r)
	case *workspace.EntityList:
		printCounts(out, r.Counts)
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		for _, e := range r.Entities {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", printable(e.Type), printable(e.ID), a.show(e.Path), printable(e.Title))
		}
		return table.Flush()
	case *ops.StatusResult:
		return a.printStatus(out, r)
	case *doctor.Result:
		return printChecks(out, r.Checks)
	case *initResult:
		r.print(out)
	case ops.Prose:
		fmt.Fprint(out, inert(r.Text()))
	default:
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	return nil
}

func printContent(out io.Writer, text, encoding string) error {
	content, err := ops.DecodeContent(text, encoding)
	if err == nil {
		_, _ = out.Write(content) // Flush reports a failure
	}
	return err
}

func fileCount(n int) string {
	if n == 1 {
		return ""
	}
	return fmt.Sprintf(" (%d files)", n)
}

func (a *app) printListing(out io.Writer, listing *workspace.Listing) {
	var names []string
	for _, dir := range listing.Dirs {
		names = append(names, a.show(dir)+"/")
	}
	for _, file := range listing.Files {
		names = append(names, a.show(file.Path))
	}
	printCounts(out, listing.Counts)
	if slices.IsSortedFunc(listing.Files, func(a, b workspace.FileInfo) int { return strings.Compare(a.Path, b.Path) }) {
		slices.Sort(names)
	}
	for _, name := range names {
		fmt.Fprintln(out, name)
	}
}

func (a *app) printStatus(out io.Writer, s *ops.StatusResult) error {
	files, daemon := strconv.Itoa(s.Files), "not running; `tandem serve` starts it"
	switch {
	case s.Paused:
		files += " (paused)"
	case s.Indexing != nil:
		files += " (" + describeProgress(*s.Indexing) + ")"
	}
	if s.URL != "" {
		daemon = fmt.Sprintf("%s, watching by %s", s.URL, s.Watcher)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "workspace\t%s\nfiles\t%s\ndaemon\t%s\ncursor\t%s\n", s.Root, files, daemon, s.Cursor)
	if s.Access == nil {
		fmt.Fprintf(table, "state\t%s\n", s.StateDir)
	} else {
		for _, grant := range s.Access.Grants {
			fmt.Fprintf(table, "access\t%s is %s of %s\n", s.Access.Actor, grant.Role, printable(strings.Join(grant.Paths, ", ")))
		}
	}
	if s.Git != nil {
		printGitStatus(table, s.Git)
	}
	if s.Tracking != nil {
		printTrackingStatus(table, s.Tracking, s.URL != "")
	}
	if s.Conflicts > 0 {
		fmt.Fprintf(table, "conflicts\t%d open; `tandem conflicts` lists them\n", s.Conflicts)
	}
	for _, lock := range s.Locks {
		fmt.Fprintf(table, "lock\t%s\n", a.describeLock(lock))
	}
	return table.Flush()
}

func describeProgress(p workspace.Progress) string {
	if p.Total == 0 {
		return "finding files"
	}
	return fmt.Sprintf("indexing %d of %d files", p.Done, p.Total)
}

func (a *app) show(name string) string { return printable(a.place.fromWorkspace(name)) }

func printable(name string) string { return spell.Printable(name) }

// inert keeps a file's text from commanding the terminal.
func inert(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
