// Dist writes the release archives and their checksums to dist/. `make dist` runs it at the top of the source tree.
//
// The same commit and the same Go give the same bytes, on any machine and at any time.
package main

import (
	"cmp"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	program   = "./cmd/tandem"
	outputDir = "dist"
	sumsFile  = "SHA256SUMS"
)

type options struct{ version, ldflags, buildvcs string }

func main() {
	var o options
	flag.StringVar(&o.ldflags, "ldflags", "", "more flags for the linker")
	flag.StringVar(&o.buildvcs, "buildvcs", "auto", "as for go build")
	flag.StringVar(&o.version, "version", "", "the version in the archives' names (default: the one that Go finds)")
	flag.Parse()
	if err := release(flag.Args(), o); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

// release touches dist/ only once every target has built.
func release(names []string, o options) error {
	targets, err := parseTargets(names)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "dist")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	var archives []file
	var sums []byte
	for _, t := range targets {
		fmt.Println("building", t.os+"/"+t.arch)
		archive, err := t.archive(scratch, o)
		if err != nil {
			return err
		}
		archives = append(archives, archive)
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive.content), archive.name)
	}
	earlier, _ := filepath.Glob(filepath.Join(outputDir, "tandem_*_*_*")) // the pattern is valid
	for _, name := range earlier {
		if strings.HasSuffix(name, ".tar.gz") || strings.HasSuffix(name, ".zip") {
			err = errors.Join(err, os.Remove(name))
		}
	}
	if err := errors.Join(err, os.MkdirAll(outputDir, 0o777)); err != nil {
		return err
	}
	for _, f := range append(archives, file{name: sumsFile, content: sums}) {
		if err := os.WriteFile(filepath.Join(outputDir, f.name), f.content, 0o666); err != nil {
			return err
		}
		fmt.Println("wrote", filepath.Join(outputDir, f.name))
	}
	return nil
}

type target struct{ os, arch string }

func parseTargets(names []string) (targets []target, err error) {
	words := strings.Fields(strings.ReplaceAll(strings.Join(names, " "), ",", " "))
	if len(words) == 0 {
		return nil, errors.New("there is no target; name some, as in TARGETS='linux/amd64 darwin/arm64'")
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(words))) {
		system, arch, _ := strings.Cut(name, "/")
		if system == "" || arch == "" {
			return nil, fmt.Errorf("the target %q is not OS/ARCH, such as linux/amd64", name)
		}
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

// goOutput runs go for the target, without the settings that would make a binary for this machine alone.
func (t target) goOutput(args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.os, "GOARCH="+t.arch, "GOAMD64=v1", "GOARM64=v8.0", "GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off")
	command.Stderr = os.Stderr
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go %s for %s/%s: %w", args[0], t.os, t.arch, err)
	}
	return strings.TrimSpace(string(output)), nil
}

func (t target) archive(scratch string, o options) (archive file, err error) {
	binary, pack, extension := file{name: "tandem", executable: true}, packTar, ".tar.gz"
	if t.os == "windows" {
		binary.name, pack, extension = "tandem.exe", packZip, ".zip"
	}
	built := filepath.Join(scratch, binary.name)
	if _, err := t.goOutput("build", "-buildvcs="+o.buildvcs, "-ldflags=-s -w "+o.ldflags, "-o", built, program); err != nil {
		return archive, err
	}
	if binary.content, err = os.ReadFile(built); err != nil {
		return archive, err
	}
	build, err := buildinfo.ReadFile(built)
	if err != nil {
		return archive, err
	}
	papers, err := readAll("LICENSE", "README.md", "docs", "service")
	if err != nil {
		return archive, err
	}
	licences, err := t.licences()
	if err != nil {
		return archive, err
	}
	version := cmp.Or(o.version, strings.Trim(build.Main.Version, "()"))
	top := strings.Join([]string{"tandem", version, t.os, t.arch}, "_")
	content, err := pack(top, committed(build), slices.Concat([]file{binary}, papers, licences))
	return file{name: top + extension, content: content}, err
}

// committed is the time of every file in an archive. Without git it is the earliest that a zip can hold.
func committed(build *buildinfo.BuildInfo) time.Time {
	for _, setting := range build.Settings {
		if when, err := time.Parse(time.RFC3339, setting.Value); setting.Key == "vcs.time" && err == nil {
			return when.UTC()
		}
	}
	return time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
}

// readAll returns these files, and those below these directories but for hidden ones.
func readAll(names ...string) (files []file, err error) {
	for _, name := range names {
		err = errors.Join(err, filepath.WalkDir(name, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
				return err
			}
			content, err := os.ReadFile(name)
			files = append(files, file{name: filepath.ToSlash(name), content: content})
			return err
		}))
	}
	return files, err
}
