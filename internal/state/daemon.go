package state

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/internal/state/layout"
)

// Announce publishes the address of the daemon that holds dir's lock.
func Announce(dir string, daemon layout.Daemon) error {
	return WriteJSON(dir, layout.DaemonFile, daemon)
}

// Withdraw removes the address.
func Withdraw(dir string) error {
	if err := os.Remove(filepath.Join(dir, layout.DaemonFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// EnsureToken returns the owner's token, making one if need be. It lasts across
// restarts, so that open pages stay logged in. The caller holds dir's lock.
func EnsureToken(dir string) (string, error) {
	if token := layout.Token(dir); token != "" {
		return token, nil
	}
	token := rand.Text()
	return token, writeFile(dir, layout.TokenFile, []byte(token+"\n"), isToken)
}
