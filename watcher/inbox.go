package watcher

import "sync"

// hint is what is known about why a path needs a look.
type hint uint8

const (
	touched     hint = 1 << iota
	replaced         // created, removed or renamed: if it is a directory, its watches are void
	renamedAway      // its inode lives on, so a file that has it is this one
	permissions      // a directory may have become readable
)

// mail is everything that has come in since the last step.
type mail struct {
	paths    map[string]hint
	barriers []*barrier
	cookie   uint64 // the newest one whose event has arrived
	rescan   bool
	overflow bool
	lost     bool // the event source reported some other trouble
}

// inbox never makes a sender wait for the loop, so the kernel's queue is drained
// even while a large batch is being read.
type inbox struct {
	wake chan struct{}

	mu   sync.Mutex
	mail mail
}

func newInbox() *inbox { return &inbox{wake: make(chan struct{}, 1)} }

func (in *inbox) update(change func(*mail)) {
	in.mu.Lock()
	change(&in.mail)
	in.mu.Unlock()
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

func (in *inbox) touch(path string, why hint) {
	in.update(func(m *mail) {
		if m.paths == nil {
			m.paths = map[string]hint{}
		}
		m.paths[path] |= why
	})
}

func (in *inbox) take() mail {
	in.mu.Lock()
	defer in.mu.Unlock()
	taken := in.mail
	in.mail = mail{}
	return taken
}

func (in *inbox) wantsRescan() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.mail.rescan
}
