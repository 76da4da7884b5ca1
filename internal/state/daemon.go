package state

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	daemonFile = "daemon.json"
	tokenFile  = "token"
)

// Daemon is where a running daemon listens. It is believed only while the
// workspace is locked.
type Daemon struct {
	URL string `json:"url"`
	PID int    `json:"pid"`
	// LocalKey lets the CLI run local operations. Only who can read the state directory has it.
	LocalKey string `json:"local_key,omitempty"`
}

// Announce publishes the address of the daemon that holds dir's lock.
func Announce(dir string, daemon Daemon) error { return WriteJSON(dir, daemonFile, daemon) }

// Withdraw removes the address.
func Withdraw(dir string) error {
	if err := os.Remove(filepath.Join(dir, daemonFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Announced returns the address in dir, if there is one.
func Announced(dir string) (daemon Daemon, ok bool) {
	ok = ReadJSON(dir, daemonFile, &daemon)
	return daemon, ok
}

// Token returns the owner's token, or "" if there is none yet.
func Token(dir string) string {
	content, _ := os.ReadFile(filepath.Join(dir, tokenFile))
	return strings.TrimSpace(string(content))
}

// EnsureToken returns the owner's token, making one if need be. It lasts across
// restarts, so that open pages stay logged in. The caller holds dir's lock.
func EnsureToken(dir string) (string, error) {
	if token := Token(dir); token != "" {
		return token, nil
	}
	token := rand.Text()
	return token, writeFile(dir, tokenFile, []byte(token))
}
