package pathrule

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const placeholderSuffix = ".icloud"

// serviceDirs are where sync services keep their own files, old versions of notes among them.
var serviceDirs = []string{".stfolder", ".stversions", ".dropbox.cache"}

// Placeholder returns the name of the file that iCloud leaves when name is not downloaded.
func Placeholder(name string) string {
	dir, base := path.Split(name)
	return dir + "." + base + placeholderSuffix
}

// StandsFor is the reverse of Placeholder.
func StandsFor(placeholder string) (name string, ok bool) {
	stem, ok := strings.CutSuffix(placeholder, placeholderSuffix)
	if dir, base := path.Split(stem); ok && len(base) > 1 && base[0] == '.' {
		return dir + base[1:], true
	}
	return "", false
}

// InICloud reports whether the OS path dir is where macOS keeps iCloud Drive.
func InICloud(dir string) bool {
	return strings.Contains(filepath.ToSlash(dir), "/Library/Mobile Documents/")
}

// UnderSyncService reports whether the OS path dir is in a folder that Syncthing, iCloud, Dropbox or Nextcloud keeps in step.
func UnderSyncService(dir string) bool {
	if InICloud(dir) || strings.Contains(filepath.ToSlash(dir), "/Library/CloudStorage/") {
		return true
	}
	for {
		entries, _ := os.ReadDir(dir)
		if slices.ContainsFunc(entries, marksService) {
			return true
		}
		if dir == filepath.Dir(dir) {
			return false
		}
		dir = filepath.Dir(dir)
	}
}

func marksService(entry os.DirEntry) bool {
	name := entry.Name()
	isJournal, _ := path.Match(".*sync_*.db", name)
	// A directory called .dropbox is the client's settings, in the home folder.
	return isJournal || name == ".dropbox" && !entry.IsDir() || slices.Contains([]string{".stfolder", ".dropbox.cache", ".nextcloudsync.log", ".owncloudsync.log"}, name)
}
