package doctor

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
)

// verifyHistory makes one finding for each path that has lost a version.
func (e *exam) verifyHistory(ctx context.Context) []Check {
	const name = Name("versions")
	c, err := history.VerifyContents(ctx, e.StateDir)
	if err != nil {
		return []Check{name.Error("unverified", "Remove the cause, and run it again.", "history could not be verified: %s", reason(err))}
	}
	checks := []Check{name.OK("%s read back, all intact", count(c.Versions, "version", "versions"))}
	if c.Lost > 0 {
		message := fmt.Sprintf("%d of %d cannot be read; the folder's files are not affected", c.Lost, c.Versions)
		if c.More > 0 {
			message += fmt.Sprintf("; %s not listed", count(c.More, "record that names them is", "records that name them are"))
		}
		checks[0] = name.Error("damaged_history", "Check the disk. If you have a copy of the state directory, stop Tandem and copy its "+history.RepoDir+"/objects over this one's.", "%s", message)
	}
	slices.SortStableFunc(c.Affected, func(a, b history.Affected) int { return strings.Compare(a.Path, b.Path) })
	for rest := c.Affected; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Path == rest[0].Path {
			n++
		}
		checks, rest = append(checks, e.describeLoss(rest[:n])), rest[n:]
	}
	return append(checks, e.describeFiles(c)...)
}

func (e *exam) describeLoss(uses []history.Affected) Check {
	const name = Name("versions")
	path, onDisk := uses[0].Path, e.versionOnDisk(uses[0].Path)
	fix := "`tandem log " + quote(path) + "` shows the others. Saving the same bytes again, from git or a backup, stores them again; `tandem history prune` lets old ones go."
	var lost []string
	for _, use := range uses {
		if lost = append(lost, fmt.Sprintf("%.7s (%s)", use.Version, roleOf(use))); use.Version == onDisk {
			fix = "The file still has " + onDisk[:7] + ". `tandem read " + quote(path) + "` stores it again, with all else that the folder still has."
		}
	}
	if path == "" {
		path, fix = "no path", "Nothing needs doing. `tandem history prune` lets them go."
	}
	return name.Error("lost_version", fix, "%s: lost %s", path, strings.Join(slices.Compact(lost), ", ")).At(uses[0].Path, 0)
}

func roleOf(use history.Affected) string {
	switch {
	case use.Kind == history.Conflict:
		return "a side of conflict " + use.ID
	case use.Seq != 0:
		return fmt.Sprintf("change %d", use.Seq)
	case use.Actor != "":
		return "the base of " + use.Actor
	}
	return "a draft"
}

func (e *exam) versionOnDisk(path string) string {
	folder, err := rootfs.Open(e.Root)
	if err != nil {
		return ""
	}
	defer folder.Close()
	info, err := folder.Lstat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := folder.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	version, _ := history.StreamVersion(file, info.Size())
	return version
}

func (e *exam) describeFiles(c history.Contents) (checks []Check) {
	const name, kind = Name("history_files"), "damaged_history"
	for _, file := range c.Files {
		full := filepath.Join(e.StateDir, file)
		fix := "Check the disk. Tandem sets it aside and makes it again when it next needs it."
		switch {
		case filepath.Ext(file) == ".pack":
			fix = "Check the disk. Its intact versions are still read from it. Once you need none of them, or have them elsewhere, stop Tandem and move it away."
		case file == "audit": // it is not flushed, so a power cut can do this
			checks = append(checks, name.Warning(kind, "Nothing depends on it. The next `tandem history prune` sets those lines aside.", "%s has damaged lines, so some reads and refusals are missing from the log", full))
			continue
		}
		checks = append(checks, name.Error(kind, fix, "%s is damaged or missing", full))
	}
	if len(checks) == 0 {
		return []Check{name.OK("%s and the audit, intact", count(c.Packs, "pack", "packs"))}
	}
	return checks
}
