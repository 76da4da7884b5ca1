package rootfs

import (
	"os"
	"syscall"
)

// Details is what fs.FileInfo leaves to the platform. Zero means unknown.
type Details struct {
	Device, Inode uint64
	ChangeTime    int64 // Unix nanoseconds
}

// Writers says whether a file is open for writing.
type Writers int

const (
	// WritersUnknown is the answer outside Linux, on network file systems, and
	// for a file that belongs to another user.
	WritersUnknown Writers = iota
	// NoWriter means that no process has the file open for writing.
	NoWriter
	// HasWriter means that one has.
	HasWriter
)

// Writers asks the OS whether any process has name open for writing.
func (f *FS) Writers(name string) Writers {
	file, err := f.openQuickly(name, false)
	if err != nil {
		return WritersUnknown
	}
	defer file.Close()
	return writersOf(file)
}

// WritersAt is Writers for an OS path.
func WritersAt(name string) Writers {
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return WritersUnknown
	}
	defer file.Close()
	return writersOf(file)
}
