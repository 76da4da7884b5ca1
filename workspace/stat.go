package workspace

import (
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/djherbis/times"
)

// EntryKind says what is at a path.
type EntryKind string

// The kinds of entry.
const (
	KindFile      EntryKind = "file"
	KindDirectory EntryKind = "directory"
	KindSymlink   EntryKind = "symlink"
	// KindOther is a pipe, a socket or a device.
	KindOther EntryKind = "other"
)

func kindOf(info fs.FileInfo) EntryKind {
	switch mode := info.Mode(); {
	case mode.IsRegular():
		return KindFile
	case mode.IsDir():
		return KindDirectory
	case mode&fs.ModeSymlink != 0:
		return KindSymlink
	}
	return KindOther
}

// StatResult describes what a path leads to.
type StatResult struct {
	Path string    `json:"path"`
	Kind EntryKind `json:"kind"`
	Size int64     `json:"size"`
	// Permissions are three octal digits.
	Permissions string    `json:"permissions"`
	Modified    time.Time `json:"modified"`
	Accessed    time.Time `json:"accessed"`
	// Created is zero where the file system does not keep it.
	Created time.Time `json:"created,omitzero"`
	Ignored bool      `json:"ignored"`
	// Policy, Stamped and ReadOnly say how a write to a file would be treated.
	Policy   string `json:"policy,omitempty"`
	Stamped  bool   `json:"stamped,omitempty"`
	ReadOnly bool   `json:"read_only,omitempty"`
	// The rest is as in a Document, for a file that can be read and is no larger than MaxFileSize.
	Version        string   `json:"version,omitempty"`
	CreatedBy      string   `json:"created_by,omitempty"`
	LastModifiedBy string   `json:"last_modified_by,omitempty"`
	Warnings       Warnings `json:"warnings"`
}

// Stat follows symlinks. It does not count as reading the file.
func (w *Workspace) Stat(ctx context.Context, name string) (result *StatResult, err error) {
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(name)
		if err != nil {
			return err
		}
		if t.info == nil {
			return a.errMissing(t.name)
		}
		stamps, err := times.Lstat(filepath.Join(a.root, filepath.FromSlash(t.name)))
		if err != nil {
			return diskError("reach", t.name, err)
		}
		result = &StatResult{
			Path: t.name, Kind: kindOf(t.info), Size: t.info.Size(), Permissions: fmt.Sprintf("%03o", t.info.Mode().Perm()),
			Modified: jsonTime(t.info.ModTime().UnixNano()), Accessed: jsonTime(stamps.AccessTime().UnixNano()), Ignored: t.ignored,
		}
		if stamps.HasBirthTime() {
			result.Created = jsonTime(stamps.BirthTime().UnixNano())
		}
		if result.Kind != KindFile || result.Size > MaxFileSize {
			return nil
		}
		r := a.ruleOf(t.name)
		result.Policy, result.Stamped, result.ReadOnly = string(r.policy), r.stamps && !t.ignored, !a.fs.Writable(t.name)
		file, err := a.readLatest(t)
		if isUnreadable(err) {
			return nil
		} else if err != nil {
			return err
		}
		result.Version, result.Warnings = file.Version, file.Warnings
		result.CreatedBy, result.LastModifiedBy = a.authors(file)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}
