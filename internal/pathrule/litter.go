package pathrule

import (
	"strings"

	"github.com/tandem/tandem/internal/rootfs"
)

var litterGlobs = newGlobs(
	".*.sw[a-px]", ".sw[a-px]", "4913", // vim; 4913 is its probe for a writable directory
	"*~", ".#*", "#*#", // backups, and emacs's lock and auto-save
	"*.tmp.[0-9]*.*",          // Claude Code
	"*.vsctmp", "*___jb_*___", // VS Code, JetBrains
	"*.kate-swp", ".goutputstream-*", // Kate, GNOME
	".syncthing.*.tmp", "~syncthing~*.tmp",
	".sync_*.db*", ".nextcloudsync.log", ".owncloudsync.log", ".*.~*", // Nextcloud; the last is a download in progress
	"~$*", ".~lock.*", // Office, LibreOffice
	"*.part", "*.crdownload", "*.crswap", // browsers
	".DS_Store", "._*", "Thumbs.db",
	".nfs[0-9a-f][0-9a-f][0-9a-f][0-9a-f]*", ".fuse_hidden*", // deleted, but still open
)

// isLitter reports whether a file called base is some program's by-product.
func isLitter(base string) bool {
	if isOrdinaryNote(base) {
		return false
	}
	for i := range litterGlobs {
		if litterGlobs[i].matches(base) {
			return true
		}
	}
	if random, ok := strings.CutPrefix(base, "sed"); ok && looksRandom(random) {
		return true
	}
	// rsync writes .NAME.XXXXXX.
	if dot := strings.LastIndexByte(base, '.'); base[0] == '.' && dot > 1 && looksRandom(base[dot+1:]) {
		return true
	}
	return rootfs.IsTemp(base, "")
}

// isOrdinaryNote spares most files of a scan the globs.
func isOrdinaryNote(base string) bool {
	return strings.HasSuffix(base, ".md") && base[0] != '.' && base[0] != '~'
}

// looksRandom tells mkstemp's six characters from a word or a word and a
// number, so that `sediments` and `sedan2024` stay. The rare random name that
// passes for a word is still held back by the watcher, as any temporary file is.
func looksRandom(text string) bool {
	const lower, digits = "abcdefghijklmnopqrstuvwxyz", "0123456789"
	if len(text) != 6 || strings.Trim(strings.ToLower(text), lower+digits) != "" {
		return false
	}
	word := strings.TrimRight(text, digits)
	return word == "" || strings.Trim(word, lower) != ""
}
