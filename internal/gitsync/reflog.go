package gitsync

import (
	"cmp"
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
	moves, pairs := q.movesSince(since), ""
	if len(moves) == 0 {
		return
	}
	committed := map[string]time.Time{} // more exactly than the reflog says
	for _, move := range moves {
		pairs, committed[move.to] = pairs+move.to+" "+move.from+"\n", q.touched(move.to)
	}
	out, _ := q.pipe(pairs, "diff-tree", "--stdin", "--always", "-r", "--no-renames", "-z")
	removed := map[string]bool{}
	for _, c := range parseRaw(out) {
		i, isOpen := q.open[c.path]
		move := moves[min(max(c.diff-1, 0), len(moves)-1)]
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
