package workspace_test

import (
	"fmt"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestActivityCountsByActorAndStep(t *testing.T) {
	f := open(t, watcher.Events, "old.md", "There before.\n")
	Check(t, f.Sync(t.Context()))
	Check(t, f.write(scout, "d/a.txt", "1\n"))
	Check(t, f.write(scout, "d/a.txt", "2\n"))
	Check(t, f.write(scout, "b.txt", "1\n"))
	f.plain("d/mine.txt", "x")
	f.plain(".env", "KEY=1")
	since := time.Now().Add(-150 * time.Minute)
	for want, filter := range map[string]workspace.Filter{
		"agent:scout 3 2 [0 0 3];user 1 1 [0 0 1];": {Since: since},
		"agent:scout 2 1 [0 0 2];user 1 1 [0 0 1];": {Since: since, Path: "d"},
		"user 1 1 [0 0 1];":                         {Since: since, Actor: "user"},
		"":                                          {Since: since, Until: since.Add(time.Hour)},
	} {
		activity, err := f.Activity(t.Context(), workspace.ActivityRequest{Filter: filter, Step: time.Hour})
		Check(t, err)
		got := ""
		for _, share := range activity.Actors {
			got += fmt.Sprintf("%s %d %d %v;", share.Actor, share.Changes, share.Files, share.Counts)
		}
		if got != want {
			t.Errorf("%+v: got %s, want %s", filter, got, want)
		}
	}
	for _, req := range []workspace.ActivityRequest{
		{Step: time.Hour}, {Filter: workspace.Filter{Since: since}}, {Filter: workspace.Filter{Since: since}, Step: time.Second},
		{Filter: workspace.Filter{Since: time.Now().Add(time.Hour)}, Step: time.Hour},
	} {
		_, err := f.Activity(t.Context(), req)
		wantCode(t, err, workspace.Invalid)
	}
}
