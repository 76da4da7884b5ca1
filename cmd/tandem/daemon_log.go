package main

import (
	"bytes"
	"os"
	"runtime/debug"
	"sync"
	"time"
)

const (
	logFile    = "daemon.log"
	maxLogSize = 1 << 20
)

// daemonLog is a detached daemon's standard error. A file that reaches limit becomes NAME.1, in place of the one before.
type daemonLog struct {
	limit int

	mu   sync.Mutex
	name string
	file *os.File
	size int
	// early is what came before open, since only the holder of the workspace's lock may touch the file.
	early   []byte
	secrets []string
}

// open starts writing to the file name, and keeps secrets out of it.
func (l *daemonLog) open(name string, secrets ...string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.name, l.secrets = name, secrets
	if err := l.attach(0); err != nil {
		return err
	}
	return l.add(l.early)
}

func (l *daemonLog) attach(flag int) error {
	file, err := os.OpenFile(l.name, os.O_WRONLY|os.O_CREATE|os.O_APPEND|flag, 0o600)
	if err != nil {
		return err
	}
	l.file, l.size = file, 0
	if info, err := file.Stat(); err == nil {
		l.size = int(info.Size())
	}
	return debug.SetCrashOutput(file, debug.CrashOptions{})
}

func (l *daemonLog) Write(message []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(message) == 0 {
		return 0, nil
	}
	entry := append(time.Now().AppendFormat(nil, time.DateTime+" "), message...)
	if l.name == "" {
		l.early = append(l.early, entry...)
		return len(message), nil
	}
	return len(message), l.add(entry)
}

func (l *daemonLog) add(entry []byte) error {
	for _, secret := range l.secrets {
		entry = bytes.ReplaceAll(entry, []byte(secret), []byte("[secret]"))
	}
	entry = entry[:min(len(entry), l.limit)]
	if l.size+len(entry) > l.limit {
		// Windows renames no open file. If the rename fails even so, the truncation keeps the bound.
		_, _ = debug.SetCrashOutput(nil, debug.CrashOptions{}), l.file.Close()
		_ = os.Rename(l.name, l.name+".1")
		if err := l.attach(os.O_TRUNC); err != nil {
			return err
		}
	}
	n, err := l.file.Write(entry)
	l.size += n
	return err
}
