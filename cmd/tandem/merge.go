package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

type mergeArgs struct {
	Base     string `json:"base" op:"positional,required,file" help:"the file as both sides found it"`
	Current  string `json:"current" op:"positional,required,file" help:"one side, whose encoding and line ends the result has"`
	Incoming string `json:"incoming" op:"positional,required,file" help:"the other side"`
	Name     string `json:"name" help:"the file name that decides how to merge (default: that of CURRENT)"`
	Write    bool   `json:"write" short:"w" help:"put the result in CURRENT rather than print it, as a git merge driver must"`
}

type mergeResult struct {
	Status   workspace.Outcome  `json:"status"`
	Content  string             `json:"content"`
	Encoding string             `json:"encoding,omitempty"`
	Warnings workspace.Warnings `json:"warnings"`
}

func (a *app) mergeOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "merge", Summary: "Merge three ordinary files, and print the result", Local: true, Standalone: true,
		Details: "Prose merges by line and word, frontmatter and JSON by key, and other text as git would.\n" +
			"It needs no workspace. On a conflict it prints no result, changes no file, and exits with 3.",
		Examples: "tandem merge base.md mine.md theirs.md > merged.md\ntandem merge /tmp/o /tmp/a /tmp/b --name notes.md",
	}, func(_ context.Context, _ ops.Call, args mergeArgs) (_ *mergeResult, err error) {
		var sides [3][]byte
		for i, name := range []string{args.Base, args.Current, args.Incoming} {
			if sides[i], err = a.readSide(name); err != nil {
				return nil, err
			}
		}
		names := slices.DeleteFunc([]string{args.Current, args.Incoming, args.Base}, func(name string) bool { return filepath.Ext(name) == "" })
		name := filepath.ToSlash(cmp.Or(args.Name, cmp.Or(names...), args.Current))
		merged, err := conflicts.Merge(name, sides[0], sides[1], sides[2])
		if clash, ok := errors.AsType[*conflicts.Clash](err); ok {
			e := ops.Errorf(workspace.Conflict, "Make the two agree there, and merge again. If these are notes or JSON under other names, add --name.",
				"%s and %s cannot be merged: %v", args.Current, args.Incoming, clash)
			if args.Name != "" { // a merge driver's three files have temporary names
				e.Message, e.SuggestedFix = "the two sides of "+args.Name+" cannot be merged: "+clash.Error(), "Make the two agree there, and merge again."
			}
			e.Line, e.Diff = clash.Line, conflicts.Diff(args.Current, args.Incoming, sides[1], sides[2])
			return nil, e
		}
		result := &mergeResult{Status: workspace.Merged}
		if args.Write && err == nil {
			return result, a.writeSide(args.Current, merged)
		}
		result.Content, result.Encoding = ops.EncodeContent(merged)
		return result, err
	})
}

func (a *app) sidePath(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(a.dir, name)
}

// writeSide replaces a file in one step, and keeps its mode.
func (a *app) writeSide(name string, content []byte) error {
	abs, _ := filepath.Abs(a.sidePath(name)) // it has just been read
	dirName, base := filepath.Split(rootfs.Canonical(abs))
	dir, err := rootfs.Open(dirName)
	if err == nil {
		defer dir.Close()
		temp := rootfs.TempName(".", "merge")
		if info, statErr := dir.Lstat(base); statErr != nil || !info.Mode().IsRegular() {
			err = errors.New("it is not a regular file")
		} else if err = dir.WriteLike(temp, content, base); err == nil {
			err = dir.Rename(temp, base)
		}
	}
	if err != nil {
		return ops.Errorf(workspace.IOError, "Check its permissions, or leave --write out.", "cannot write %s: %v", name, err)
	}
	return nil
}

func (a *app) readSide(name string) (content []byte, err error) {
	name = a.sidePath(name)
	file, err := os.Open(name)
	if err == nil {
		defer file.Close()
		content, err = io.ReadAll(io.LimitReader(file, workspace.MaxFileSize+1))
	}
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil, ops.Errorf(workspace.NotFound, "Check the name. For a side that is empty, use "+os.DevNull+".", "%s does not exist", name)
	case err != nil:
		return nil, ops.Errorf(workspace.IOError, "Name a file that you can read.", "cannot %v", err)
	case len(content) > workspace.MaxFileSize:
		return nil, ops.Errorf(workspace.TooLarge, "Split it, or use git merge-file.", "%s is larger than %d MiB", name, workspace.MaxFileSize>>20)
	}
	return content, nil
}
