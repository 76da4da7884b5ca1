package doctor

import (
	"fmt"
	"math"

	"golang.org/x/sys/unix"
)

// allowances has one limit: kqueue holds a descriptor for every file that it watches.
func allowances() []allowance {
	// spare is for connections, history and the files that are being read.
	const spare = 256
	var open unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &open) != nil {
		return nil
	}
	a := allowance{
		name: "watch_limit", unit: "descriptors", setting: "ulimit -n", limit: int(min(open.Cur, math.MaxInt32)), generous: 1 << 16, symptom: "descriptors",
		need: func(s survey) int { return s.entries + spare },
		raise: func(n int) string {
			return fmt.Sprintf("Run `sudo sysctl -w kern.maxfiles=%d kern.maxfilesperproc=%d`, and `ulimit -n %[2]d` before `tandem serve`.", 2*n, n)
		},
	}
	if perProcess, err := unix.SysctlUint32("kern.maxfilesperproc"); err == nil && int(perProcess) <= a.limit {
		a.setting, a.limit = "kern.maxfilesperproc", int(perProcess)
	}
	return []allowance{a}
}

func kindOf(stat *unix.Statfs_t) string { return unix.ByteSliceToString(stat.Fstypename[:]) }
