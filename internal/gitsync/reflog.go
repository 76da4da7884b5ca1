package gitsync

import (
	"cmp"
	"context"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
)

// headMove is a line of HEAD's reflog.
type headMove struct {
	from, to string
	at       time.Time
	// isCommit is set for one that wrote no file.
	isCommit bool
}

// movesSince lists them oldest first. A sync's own are left out, since it records what it writes.
func (r repo) movesSince(since time.Time) (moves []headMove) {
	const tail = 64 << 10
	log, err := os.Open(r.file("logs/HEAD"))
	if err != nil {
		return nil
	}
	defer log.Close()
	_, _ = log.Seek(-tail, io.SeekEnd) // a shorter one is read from its start
	content, _ := io.ReadAll(log)
	for line := range strings.Lines(string(content)) {
		about, why, _ := strings.Cut(line, "\t")
		words := strings.Fields(about)
		if len(words) < 5 || len(words[0]) != len(words[1]) || strings.HasPrefix(why, reflogSync) {
			continue
		}
		seconds, _ := strconv.ParseInt(words[len(words)-2], 10, 64)
		if at := time.Unix(seconds, 0); !at.Before(since.Add(-time.Second)) && strings.Trim(words[0], "0") != "" && words[0] != words[1] {
			moves = append(moves, headMove{words[0], words[1], at, strings.HasPrefix(why, "commit")})
		}
	}
	return moves[max(len(moves)-maxMoves, 0):]
}

// askReflog finds what a checkout, a pull, a merge, a rebase or a reset has brought, however long ago.
func (q inquiry) askReflog() {
	if len(q.open) == 0 {
		return
	}
	since := time.Now()
	for _, i := range q.open {
		s := q.sightings[i]
		if s.Version != "" {
			s.Since = cmp.Or(s.Unwatched, s.Changed).Add(-reflogLead)
		}
		if s.Since.Before(since) {
			since = s.Since
		}
	}
	moves := q.movesSince(since)
	committed := map[string]time.Time{} // more exactly than the reflog says
	for _, move := range moves {
		committed[move.to] = q.touched(move.to)
	}
	removed := map[string]bool{}
	for _, c := range q.changesIn(moves) {
		i, isOpen := q.open[c.path]
		move := moves[c.diff]
		s, at := q.sightings[i], move.at.Add(time.Second)
		switch made := cmp.Or(committed[move.to], at); {
		case !isOpen:
		case s.Version == "":
			removed[c.path] = !c.new.exists() && !at.Before(s.Since) && !move.isCommit
		case c.new.id != s.Version:
		case move.isCommit && !s.Unwatched.IsZero() && made.After(s.Unwatched) && made.After(s.Since):
			delete(q.open, c.path) // it was written and committed here while nothing watched
		case !move.isCommit && s.Changed.Sub(at) < reflogLead && at.Sub(s.Changed) < maxCheckout:
			q.convict(c.path)
		}
	}
	for gitPath, byGit := range removed {
		if byGit {
			q.convict(gitPath)
		}
	}
}

// Switched implements workspace.Witness.
func (Witness) Switched(root, name, version string, recorded time.Time) (switched bool) {
	r, ok := findRepo(root)
	if !ok || modified(r.file("logs/HEAD")).Before(recorded.Add(-clockTick)) {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), witnessPatience)
	defer cancel()
	moves := r.movesSince(recorded.Add(-reflogLead))
	for _, c := range (git{repo: r, ctx: ctx}).changesIn(moves, literal(r.pathOf(name))) {
		switched = c.new.id != version && (switched || c.old.id == version && !moves[c.diff].isCommit)
	}
	return switched
}

// changesIn returns what each move changed, with its index in moves as diff.
func (g git) changesIn(moves []headMove, pathspecs ...string) (changes []rawChange) {
	if len(moves) == 0 {
		return nil
	}
	var pairs strings.Builder
	for _, move := range moves {
		pairs.WriteString(move.to + " " + move.from + "\n")
	}
	out, _ := g.pipe(pairs.String(), append([]string{"diff-tree", "--stdin", "--always", "-r", "--no-renames", "-z", "--"}, pathspecs...)...)
	for _, c := range parseRaw(out) {
		if c.diff--; c.diff >= 0 && c.diff < len(moves) {
			changes = append(changes, c)
		}
	}
	return changes
}
