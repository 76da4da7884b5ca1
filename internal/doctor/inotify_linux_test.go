package doctor

import (
	"os"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

func TestInotifyLimits(t *testing.T) {
	e, proc := opened(t, "a/b/n.md", ""), testkit.Dir(t)
	e.host.allowances = func() []allowance { return inotifyAllowances(proc) }
	for _, pid := range []string{"7", "8"} {
		testkit.Write(t, proc, pid+"/fdinfo/3", "pos:\t0\n"+strings.Repeat("inotify wd:1 ino:2\n", 96), pid+"/fd/0", "")
		testkit.Check(t, os.Symlink("anon_inode:inotify", proc+"/"+pid+"/fd/3"))
	}
	testkit.Check(t, os.Symlink("8", proc+"/self"))
	limit := func(watches, instances string) {
		testkit.Write(t, proc, "sys/fs/inotify/max_user_watches", watches+"\n", "sys/fs/inotify/max_user_instances", instances+"\n")
	}

	limit("1000", "128")
	want(t, e, "watch_limit ok : needs 4 of the 1000 watches", "other programs hold 96")
	want(t, e, "watch_instances ok : needs 1 of the 128 instances", "other programs hold 1")
	limit("100", "128")
	want(t, e, "watch_limit warning", "less than a tenth")
	limit("99", "1")
	want(t, e, "watch_limit warning watch_limit", "has to poll", "`sudo sysctl -w fs.inotify.max_user_watches=524288`")
	want(t, e, "watch_instances warning watch_limit", "`sudo sysctl -w fs.inotify.max_user_instances=1024`")

	// Whatever took the watches may have let go since, so the fix is above the present limit.
	limit("1048576", "128")
	e.watching = &watcher.Status{Mode: watcher.Polling, Reason: "raise fs.inotify.max_user_watches"}
	want(t, e, "watcher warning polling", "fs.inotify.max_user_watches=2097152", "restart")

	testkit.Write(t, proc, "sys/user/max_inotify_watches", "50\n")
	want(t, e, "watch_limit warning", "sysctl -w user.max_inotify_watches=")
}
