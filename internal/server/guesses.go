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
	count int
	links map[[sha256.Size]byte]bool
}

// add returns how long wrong attempts are turned away, or 0. link is a shared link's token, if it was
// one of those. Each counts once, since the holder of a revoked link is not guessing.
func (g *guesses) add(link string) (wait time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now, sum := time.Now(), sha256.Sum256([]byte(link))
	if now.Sub(g.since) >= guessWindow {
		g.since, g.count, g.links = now, 0, map[[sha256.Size]byte]bool{}
	}
	if link != "" && g.count <= maxGuesses {
		if g.links[sum] {
			return 0
		}
		g.links[sum] = true
	}
	if g.count++; g.count <= maxGuesses {
		return 0
	} else if g.count == maxGuesses+1 {
		g.log.Warn("someone keeps trying wrong tokens or links", "tries", g.count)
	}
	return g.since.Add(guessWindow).Sub(now)
}

func errGuessing(wait time.Duration) error {
	return ops.Errorf(ops.TooMany, "Send the token that `tandem serve` printed, which works at once.",
		"the token is wrong, as were more than %d within a minute; wrong ones are turned away for %d s", maxGuesses, seconds(wait))
}
