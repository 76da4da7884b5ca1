package main

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// useHugePages lets the heap grow in large pages until stop, which spares a start most of its page faults.
// Go has no setting for that, so this marks the room of some large objects, and has the collector free it for others.
func useHugePages() (stop func()) {
	// Together, about what indexing 100,000 files needs. They are only address space,
	// except for one that overlaps used memory, which Go then clears whole.
	const count, size = 80, 4 << 20
	var objects [count][]byte
	var starts [count]uintptr
	for i := range objects {
		objects[i] = make([]byte, size)
		starts[i] = uintptr(unsafe.Pointer(&objects[i][0]))
	}
	advise := func(advice uintptr) {
		for _, start := range starts {
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, size, advice) // a kernel without them refuses
		}
	}
	advise(unix.MADV_HUGEPAGE)
	runtime.KeepAlive(&objects)
	runtime.GC()
	return func() { advise(unix.MADV_NOHUGEPAGE) }
}
