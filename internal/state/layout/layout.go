// Package layout says where a workspace's state is, and how to reach its daemon.
// Package relay uses it, so it has that package's limits on imports.
package layout

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Files in a state directory.
const (
	LockFile    = "lock"
	DaemonFile  = "daemon.json"
	TokenFile   = "token"
	JournalFile = "journal"
)

// DefaultAddr is where a daemon listens, unless it is taken or another is asked for.
const DefaultAddr = "127.0.0.1:7420"

// Base returns TANDEM_STATE_DIR, or else Tandem's part of the user's state directory.
func Base() (string, error) {
	if base := os.Getenv("TANDEM_STATE_DIR"); base != "" {
		return base, nil
	}
	parent, err := userStateDir()
	return filepath.Join(parent, "tandem"), err
}

func userStateDir() (string, error) {
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam
	case "darwin":
		return os.UserConfigDir()
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state"), err
}

// Dir returns the state directory that goes with root, a canonical path.
func Dir(base, root string) string {
	sum := sha256.Sum256([]byte(root))
	return filepath.Join(base, hex.EncodeToString(sum[:8]))
}

// Daemon is where a running daemon listens. It is believed only while the
// workspace is locked.
type Daemon struct {
	// URL is the CLI's way in, and never has TLS.
	URL string `json:"url"`
	// PageURL is the address for people, if that is another.
	PageURL string `json:"page_url,omitempty"`
	PID     int    `json:"pid"`
	// LocalKey lets the CLI run local operations. Only who can read the state directory has it.
	LocalKey string `json:"local_key,omitempty"`
	Relay    Offer  `json:"relay,omitzero"`
}

// Page returns the address to show to people, or "" if there is no daemon.
func (d Daemon) Page() string { return cmp.Or(d.PageURL, d.URL) }

// Offer is which command lines a daemon runs on the CLI's behalf.
type Offer struct {
	// Build is the only one whose commands it can stand in for.
	Build    string   `json:"build"`
	Commands []string `json:"commands"`
	// Env names the variables that those commands read.
	Env []string `json:"env"`
}

// Announced returns the address in dir, if there is one.
func Announced(dir string) (daemon Daemon, ok bool) {
	content, err := os.ReadFile(filepath.Join(dir, DaemonFile))
	ok = err == nil && json.Unmarshal(content, &daemon) == nil
	return daemon, ok
}

// Token returns the owner's token, or "" if there is none yet.
func Token(dir string) string {
	content, _ := os.ReadFile(filepath.Join(dir, TokenFile))
	return strings.TrimSpace(string(content))
}

// ViewControl is the file at the top of a guarded view through which commands in it reach
// the workspace. No listing has it. They must go that way, behind the view's own writes.
const ViewControl = ".tandem-view"
