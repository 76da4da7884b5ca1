package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
)

const filesystemPackage = "@modelcontextprotocol/server-filesystem"

var errMissing = errors.New("not installed")

// peer has no version if it is not installed.
type peer struct {
	Name    string `json:"name"`
	Version string `json:"version,omitempty"`
}

type peers struct{ ripgrep, watchman, git, node, chokidar, filesystem peer }

func (p peers) all() []peer {
	return []peer{p.ripgrep, p.watchman, p.git, p.node, p.chokidar, p.filesystem}
}

func (p peer) missing() error {
	if p.Version == "" {
		return errMissing
	}
	return nil
}

// probe is run, if the peer is there to be measured.
func (p peer) probe(run probe) probe { return unless(p.missing(), run) }

func (b *bench) findPeers() {
	b.peers.ripgrep = b.findProgram("ripgrep", "rg", "ripgrep")
	b.peers.watchman = b.findProgram("watchman", "watchman", "watchman")
	b.peers.git = b.findProgram("git", "git", "git")
	b.peers.node = b.findProgram("Node", "node", "nodejs npm")
	b.peers.chokidar = b.findPackage("chokidar")
	b.peers.filesystem = b.findPackage(filesystemPackage)
}

func (b *bench) findProgram(name, program, debian string) peer {
	out, _, _ := b.output(command{args: []string{program, "--version"}})
	version := regexp.MustCompile(`\d+(\.\d+)+`).Find(out)
	if version == nil {
		progress("%s is missing, so it is not measured. On Debian: sudo apt-get install %s", name, debian)
	}
	return peer{name, string(version)}
}

func (b *bench) findPackage(name string) peer {
	var manifest struct{ Version string }
	text, err := os.ReadFile(filepath.Join(b.nodeDir, "node_modules", name, "package.json"))
	if cmp.Or(b.peers.node.missing(), err, json.Unmarshal(text, &manifest)) != nil {
		progress("%s is missing, so it is not measured. With Node installed: npm ci --prefix %s", name, b.nodeDir)
		return peer{Name: name}
	}
	return peer{name, manifest.Version}
}

// ripgrep searches the files that Tandem does: hidden ones too, and by the folder's own .gitignore files only.
func (b *bench) ripgrep(args ...string) command {
	flags := []string{"rg", "--hidden", "--glob=!.git", "--no-require-git", "--no-ignore-parent", "--no-ignore-dot", "--line-number"}
	return command{dir: b.whole, args: append(append(flags, args...), ".")}
}

// startChokidar returns when it is ready.
func (b *bench) startChokidar() (*child, error) {
	p, err := b.start(command{args: []string{"node", filepath.Join(b.nodeDir, "watch.js"), b.whole}})
	if err == nil {
		_, err = p.line()
	}
	return p, err
}
