package ops

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestEveryKindOfBuildHasAVersion(t *testing.T) {
	const untagged = "v0.0.0-20260102030405-0123456789ab"
	checkout := []debug.BuildSetting{{Key: "vcs.revision", Value: strings.Repeat("0123456789ab", 3)}, {Key: "vcs.modified", Value: "true"}}
	for want, build := range map[string]*debug.BuildInfo{
		"devel (commit unknown,":                               {Main: debug.Module{Version: "(devel)"}},
		"v1.2.0-rc-1 (commit unknown,":                         {Main: debug.Module{Version: "v1.2.0-rc-1"}},
		untagged + " (commit 0123456789ab,":                    {Main: debug.Module{Version: untagged}},
		untagged + "+dirty (commit 0123456789ab with changes,": {Main: debug.Module{Version: untagged + "+dirty"}, Settings: checkout},
	} {
		if got := describeBuild(build).Text(); !strings.HasPrefix(got, "tandem "+want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
