package server

import (
	"crypto/sha256"
	"log/slog"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/ops"
)

const (
	maxGuesses  = 20
	guessWindow = time.Minute
)

// guesses counts wrong tokens and links. It is asked only once one has proved wrong, so it can lock nobody out.
type guesses struct {
	log *slog.Logger

	mu    sync.Mutex
	since time.Time
	known map[[sha256.Size]byte]bool
}

// add returns how long wrong attempts are turned away, or 0. A secret that was given before
// counts once, since a program may well go on sending one outdated token, and should be told so.
func (g *guesses) add(secret string) (wait time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now, sum := time.Now(), sha256.Sum256([]byte(secret))
	if now.Sub(g.since) >= guessWindow {
		g.since, g.known = now, map[[sha256.Size]byte]bool{}
	}
	if len(g.known) <= maxGuesses {
		if g.known[sum] = true; len(g.known) <= maxGuesses {
			return 0
		}
		g.log.Warn("someone keeps trying wrong tokens or links", "tries", len(g.known))
	}
	return g.since.Add(guessWindow).Sub(now)
}

func errGuessing(wait time.Duration) error {
	return ops.Errorf(ops.TooMany, "Send the token that `tandem serve` printed, which works at once.",
		"the token is wrong, as were more than %d within a minute; wrong ones are turned away for %d s", maxGuesses, seconds(wait))
}
