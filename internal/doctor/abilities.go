package doctor

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
)

// sample describes the root, the settings file and a few more entries. What a file
// system can do is told from them, since a trial file would wake every watcher and sync service.
func sample(folder *rootfs.FS) (samples []fs.FileInfo) {
	const enough = 32
	names := []string{".", config.FileName}
	if root, err := folder.Open("."); err == nil {
		defer root.Close()
		more, _ := root.Readdirnames(enough)
		names = append(names, more...)
	}
	for _, name := range names {
		if info, err := folder.Lstat(name); err == nil {
			samples = append(samples, info)
		}
	}
	return samples
}

func checkCase(folder *rootfs.FS, samples []fs.FileInfo) Check {
	const name = Name("case_folding")
	for _, info := range samples {
		other := strings.Map(flipCase, info.Name())
		if other == info.Name() {
			continue
		}
		if twin, err := folder.Lstat(other); err == nil && os.SameFile(info, twin) {
			return name.Info("case_folding", "If other machines share the folder, avoid names that differ only in case.", "Notes.md and notes.md are one file here")
		}
		return name.OK("none: Notes.md and notes.md are two files")
	}
	return name.OK("not tested: the folder has no name to try")
}

// flipCase leaves all but ASCII, on whose folding file systems disagree.
func flipCase(r rune) rune {
	if lower := r | 0x20; 'a' <= lower && lower <= 'z' {
		return r ^ 0x20
	}
	return r
}

var (
	exchanging    = []string{"ext4", "xfs", "btrfs", "f2fs", "bcachefs", "tmpfs", "apfs"}
	notExchanging = []string{"nfs", "smbfs", "9p", "exfat", "ntfs", "ecryptfs", "hfs", "msdos"}
)

func (e *exam) checkExchange(disk volume) Check {
	const name = Name("atomic_exchange")
	const fix = "Avoid plain writes to a file at the moment that Tandem writes it, or keep the folder on ext4, XFS, Btrfs or APFS."
	works, tried := e.tryExchange()
	switch {
	case works:
		return name.OK("works")
	case !tried && slices.Contains(exchanging, disk.kind):
		return name.OK("%s has it", disk.kind)
	case tried || slices.Contains(notExchanging, disk.kind):
		return name.Info("no_exchange", fix, "two files cannot be swapped in one step here, so a plain write in the instant in which Tandem replaces that file can be lost")
	}
	return name.Info("exchange_unknown", fix, "not tested, since that would mean writing in the folder")
}

// tryExchange needs two files, and so a place outside the folder that is on the same disk.
func (e *exam) tryExchange() (works, tried bool) {
	for _, dir := range []string{e.StateDir, rootfs.Canonical(os.TempDir())} {
		// Where there are no device numbers, there is no exchange on any disk.
		if !e.mayWriteIn(dir) || state.Identify(dir).Device != state.Identify(e.Root).Device {
			continue
		}
		err := withScratch(dir, func(scratch *rootfs.FS) error {
			if err := errors.Join(rootfs.WriteNew(scratch, "a", nil, 0o600), rootfs.WriteNew(scratch, "b", nil, 0o600)); err != nil {
				return err
			}
			return scratch.Exchange("a", "b")
		})
		if err == nil || errors.Is(err, errors.ErrUnsupported) {
			return err == nil, true
		}
	}
	return false, false
}

// mayWriteIn keeps trials out of the folder, and out of state that this version does not know.
func (e *exam) mayWriteIn(dir string) bool {
	_, inside := e.inFolder(dir)
	return !inside && (dir != e.StateDir || e.manifestErr == nil)
}

func withScratch(parent string, use func(*rootfs.FS) error) error {
	dir, err := os.MkdirTemp(parent, "tandem-doctor-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	scratch, err := rootfs.Open(dir)
	if err != nil {
		return err
	}
	defer scratch.Close()
	return use(scratch)
}

func (e *exam) checkLeases(folder *rootfs.FS, samples []fs.FileInfo) Check {
	const name = Name("writer_leases")
	rules := e.rules(folder)
	i := slices.IndexFunc(samples, func(info fs.FileInfo) bool {
		return info.Mode().IsRegular() && rules.Classify(info.Name(), false) == pathrule.Visible
	})
	switch {
	case e.watching != nil && e.watching.Blind, i >= 0 && folder.Writers(samples[i].Name()) == rootfs.WritersUnknown:
		return name.Info("writers_unknown", "It does on Linux, on a local disk, for files that belong to the user who runs Tandem.",
			"the system does not say who has some files open, so a save that pauses halfway can be taken for two")
	case i < 0:
		return name.OK("not tested: the folder has no file to try")
	}
	return name.OK("the system says when a file is still being written")
}

// checkTimestamps goes by change times, which unlike modification times no copy or archive has rounded.
func checkTimestamps(samples []fs.FileInfo, hasBirthTimes bool) Check {
	const name = Name("timestamps")
	tick := time.Second
	for _, info := range samples {
		for time.Duration(rootfs.DetailsOf(info).ChangeTime)%tick != 0 {
			tick /= 10
		}
	}
	switch {
	case tick == time.Second:
		return name.Info("coarse_timestamps", "Nothing is missed, but a file that has just changed is read again. A finer file system spares that.", "times are kept in whole seconds")
	case !hasBirthTimes:
		return name.Info("no_birth_times", "Where that matters, keep the folder on ext4, XFS, Btrfs or APFS.",
			"in steps of %v, but with no birth times, so moves and git's writes are recognised less surely", tick)
	}
	return name.OK("in steps of %v, with birth times", tick)
}
