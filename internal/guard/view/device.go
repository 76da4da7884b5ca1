//go:build linux

package view

import (
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// A program that reads many files makes several requests for each, one after another. Waking a thread for
// each costs more than answering it. So this reads the device in go-fuse's place: one goroutine
// answers whatever is quick, and stays awake for a moment in case more follows.

const (
	// vigil is how long the reader looks for a further request before it sleeps.
	vigil = 150 * time.Microsecond
	// headroom is more than any message has besides its data.
	headroom = 4096
)

// opInit is the kernel's greeting. go-fuse does not export its opcodes.
const opInit = 26

type device struct {
	fd     int
	server *fuse.ProtocolServer
	// turn counts the readers that there have been. Only the latest goes on.
	turn atomic.Uint64
	// mapsDirectFiles is set if the kernel can map a file shared although it does not cache it.
	mapsDirectFiles bool
}

// exchange has room for one request and its reply.
type exchange struct{ request, reply [MaxTransfer + headroom]byte }

var exchanges = sync.Pool{New: func() any { return new(exchange) }}

// serveDevice returns once the kernel's greeting is answered.
func serveDevice(fd int, fs fuse.RawFileSystem, options *fuse.MountOptions) (*device, error) {
	d, x := &device{fd: fd, server: fuse.NewProtocolServer(fs, options)}, exchanges.Get().(*exchange)
	defer exchanges.Put(x)
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, err
	}
	request, err := d.receive(x)
	if err != nil {
		return nil, err
	} else if headerOf(request).Opcode != opInit {
		return nil, unix.EPROTO
	}
	d.mapsDirectFiles = (*fuse.InitIn)(unsafe.Pointer(&request[0])).Flags64()&fuse.CAP_DIRECT_IO_ALLOW_MMAP != 0
	return d, d.answer(request, x)
}

func headerOf(request []byte) *fuse.InHeader { return (*fuse.InHeader)(unsafe.Pointer(&request[0])) }

// handOn starts a new reader, which answers until the mount has gone or it hands on in turn.
// A request must call it before it waits for another, or for long without holding the view.
func (d *device) handOn() {
	turn := d.turn.Add(1)
	go func() {
		x := exchanges.Get().(*exchange)
		defer exchanges.Put(x)
		for d.turn.Load() == turn {
			request, err := d.receive(x)
			if err != nil {
				return
			}
			_ = d.answer(request, x) // its process may have been killed meanwhile
		}
	}()
}

func (d *device) receive(x *exchange) ([]byte, error) {
	for began := time.Now(); ; {
		n, err := unix.Read(d.fd, x.request[:])
		switch {
		case err == nil && n >= int(unsafe.Sizeof(fuse.InHeader{})):
			return x.request[:n], nil
		case err != nil && !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.ENOENT):
			return nil, err
		case time.Since(began) < vigil:
			_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // the program may need this very core
		default:
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(d.fd), Events: unix.POLLIN}}, -1)
		}
	}
}

func (d *device) answer(request []byte, x *exchange) error {
	n, status := d.server.HandleRequest([][]byte{request}, [][]byte{x.reply[:]})
	if !status.Ok() {
		return d.send(fuse.OutHeader{Status: -int32(status), Unique: headerOf(request).Unique}, struct{}{})
	} else if n == 0 {
		return nil
	}
	_, err := unix.Write(d.fd, x.reply[:n])
	return err
}

// forgetAttr makes the kernel ask again for a node's size and times.
func (d *device) forgetAttr(id uint64) {
	_ = d.send(fuse.OutHeader{Status: -fuse.NOTIFY_INVAL_INODE}, fuse.NotifyInvalInodeOut{Ino: id, Off: -1}) // it may have forgotten the node
}

func (d *device) send(header fuse.OutHeader, body any) error {
	header.Length = uint32(binary.Size(header) + binary.Size(body))
	message, _ := binary.Append(nil, binary.NativeEndian, header) // both are of a fixed size
	message, _ = binary.Append(message, binary.NativeEndian, body)
	_, err := unix.Write(d.fd, message)
	return err
}
