package watcher

import (
	"testing"
	"time"
)

func TestOnlyALoneDocumentIsReportedAtOnce(t *testing.T) {
	now := time.Now()
	for _, c := range []struct {
		name          string
		took, company time.Duration
		want          time.Duration
	}{
		{"plan.md", 0, time.Second, instant},
		{"plan.md", 5 * time.Millisecond, time.Second, brief},
		{"plan.md", 0, time.Millisecond, brief},
		{"out.txt", 0, time.Second, brief},
		{"photo.png", 0, time.Second, brief},
		{"plan.md.tmp", 0, time.Second, grace},
	} {
		w := &Watcher{notifier: &notifier{}, lastCompany: now.Add(-c.company)}
		p := &pending{exists: true, since: now.Add(-c.took), changed: now, stat: Stat{Size: 1, ChangeTime: now.UnixNano()}}
		if got := w.graceEnds(c.name, p, false).Sub(now); got != c.want {
			t.Errorf("%+v waits %v", c, got)
		}
	}
}
