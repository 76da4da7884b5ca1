package ops

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// release is what `make VERSION=…` has the linker put in the place of the version that Go finds.
var release string

// VersionResult describes the running binary.
type VersionResult struct {
	Version     string             `json:"version" help:"the tag, or Go's name for an untagged commit, or devel if it was built without git"`
	Revision    string             `json:"revision,omitempty" help:"the git commit"`
	Modified    bool               `json:"modified,omitempty" help:"the source had changes that were not committed"`
	Go          string             `json:"go"`
	Platform    string             `json:"platform"`
	StateFormat int                `json:"state_format"`
	Warnings    workspace.Warnings `json:"warnings"`
}

// Text is one line.
func (r *VersionResult) Text() string {
	commit := fmt.Sprintf("commit %.12s", cmp.Or(r.Revision, "unknown"))
	if r.Modified {
		commit += " with changes"
	}
	return fmt.Sprintf("tandem %s (%s, %s, %s, state format %d)\n", r.Version, commit, r.Go, r.Platform, r.StateFormat)
}

// BuildVersion names this binary to other programs.
func BuildVersion() string { return thisBuild().Version }

func thisBuild() *VersionResult {
	build, _ := debug.ReadBuildInfo()
	return describeBuild(cmp.Or(build, &debug.BuildInfo{}))
}

func describeBuild(build *debug.BuildInfo) *VersionResult {
	r := &VersionResult{
		Version: cmp.Or(release, strings.Trim(build.Main.Version, "()"), "devel"),
		Go:      runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, StateFormat: state.Format,
	}
	// `go install MODULE@COMMIT` sees no repository, but its version ends in a time and the commit.
	if parts := strings.Split(build.Main.Version, "-"); len(parts) >= 3 && len(parts[len(parts)-2]) >= len("20060102150405") {
		r.Revision = parts[len(parts)-1]
	}
	for _, setting := range build.Settings {
		switch setting.Key {
		case "vcs.revision":
			r.Revision = setting.Value
		case "vcs.modified":
			r.Modified = setting.Value == "true"
		}
	}
	return r
}

func versionOp() *Op {
	return Define(Spec{
		Name: "version", Role: access.Viewer, Summary: "Show Tandem's version", Examples: "tandem version", Standalone: true,
	}, func(context.Context, Call, struct{}) (*VersionResult, error) { return thisBuild(), nil })
}
