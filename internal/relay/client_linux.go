package relay

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/state/layout"
)

// patience is how long a silent daemon is waited for.
const patience = 4 * Heartbeat

func init() {
	answer, ok := ask(os.Args[1:])
	if !ok {
		return
	}
	if n, err := os.Stdout.Write(answer.Stdout); err != nil && n == 0 {
		return
	} else if err != nil {
		answer = Answer{Exit: 1, Stderr: fmt.Appendf(nil, "tandem: cannot print the result: %v\n", err)}
	}
	_, _ = os.Stderr.Write(answer.Stderr)
	os.Exit(answer.Exit)
}

// Build tells this program's file from any other.
func Build() string {
	var stat syscall.Stat_t
	if syscall.Stat("/proc/self/exe", &stat) != nil {
		return ""
	}
	return fmt.Sprint(stat.Ino, stat.Size, stat.Mtim.Nano())
}

func ask(args []string) (_ Answer, ok bool) {
	here, err := os.Getwd()
	if err != nil || os.Getenv("TANDEM_TOKEN") != "" || mayBeTerminal(os.Stdout) || mayBeTerminal(os.Stderr) {
		return Answer{}, false
	}
	near := here
	if isHook(args) && !mayBeTerminal(os.Stdin) {
		Consumed, _ = io.ReadAll(io.LimitReader(os.Stdin, MaxInput+1))
		if len(Consumed) > MaxInput {
			return Answer{}, false
		}
		near = cmp.Or(payloadDir(Consumed), here)
	}
	dir, daemon := nearestDaemon(cmp.Or(namedDir(args), os.Getenv("TANDEM_WORKSPACE"), near))
	if dir == "" && near != here {
		dir, daemon = nearestDaemon(here)
	}
	offer := daemon.Relay
	if !slices.ContainsFunc(args, func(arg string) bool { return slices.Contains(offer.Commands, arg) }) || offer.Build != Build() || !isLocked(dir) {
		return Answer{}, false
	}
	request, texts := Request{Args: args, Dir: here, Env: map[string]string{}, Input: Consumed}, append(slices.Clone(args), here)
	for _, name := range offer.Env {
		if value := os.Getenv(name); value != "" {
			request.Env[name], texts = value, append(texts, value)
		}
	}
	body, err := json.Marshal(request)
	if err != nil || !utf8.ValidString(strings.Join(texts, " ")) { // JSON would replace the bad bytes
		return Answer{}, false
	}
	return parseAnswer(exchange(daemon.URL, fmt.Appendf(nil, "POST %s HTTP/1.0\r\nHost: 127.0.0.1\r\nAuthorization: Bearer %s\r\n%s: %s\r\nContent-Length: %d\r\n\r\n%s",
		Route, layout.Token(dir), KeyHeader, daemon.LocalKey, len(body), body)))
}

// isHook must never be true of another command, whose input would be gone. So it allows only flags that it knows before the name.
func isHook(args []string) bool {
	for len(args) > 1 && slices.Contains([]string{"-C", "--directory", "--as", "--session"}, args[0]) {
		args = args[2:]
	}
	return len(args) > 1 && args[0] == "hook" && !strings.HasPrefix(args[1], "-") && !slices.Contains(args, "--help") && !slices.Contains(args, "-h")
}

func payloadDir(payload []byte) string {
	var where struct {
		Cwd   string   `json:"cwd"`
		Roots []string `json:"workspace_roots"`
	}
	_ = json.Unmarshal(payload, &where)
	return cmp.Or(append([]string{where.Cwd}, where.Roots...)...)
}

func mayBeTerminal(stream *os.File) bool {
	info, err := stream.Stat()
	if err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return err != nil
	}
	null, err := os.Stat(os.DevNull)
	return err != nil || !os.SameFile(info, null)
}

// namedDir is a guess at -C. The daemon parses the flags, and declines a command that is not for its own workspace.
func namedDir(args []string) (dir string) {
	for i, arg := range args {
		if (arg == "-C" || arg == "--directory") && i+1 < len(args) {
			dir = args[i+1]
		} else if value, ok := strings.CutPrefix(arg, "--directory="); ok {
			dir = value
		}
	}
	return dir
}

func nearestDaemon(start string) (stateDir string, _ layout.Daemon) {
	base, baseErr := layout.Base()
	dir, err := filepath.Abs(start)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	for below := ""; cmp.Or(baseErr, err) == nil && dir != below; below, dir = dir, filepath.Dir(dir) {
		if daemon, ok := layout.Announced(layout.Dir(base, dir)); ok {
			if _, err := os.Lstat(filepath.Join(dir, layout.ViewControl)); err == nil {
				break
			}
			return layout.Dir(base, dir), daemon
		}
	}
	return "", layout.Daemon{}
}

// isLocked keeps the token from an address that a dead daemon left.
func isLocked(stateDir string) bool {
	fd, err := syscall.Open(filepath.Join(stateDir, layout.LockFile), syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer func() { _ = syscall.Close(fd) }()
	return syscall.Flock(fd, syscall.LOCK_SH|syscall.LOCK_NB) == syscall.EWOULDBLOCK
}

// exchange returns as much of the response as came.
func exchange(url string, request []byte) []byte {
	port, err := strconv.Atoi(strings.TrimPrefix(url, "http://127.0.0.1:"))
	if err != nil {
		return nil
	}
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	_ = syscall.Connect(fd, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) // the write waits for it, or fails
	conn := os.NewFile(uintptr(fd), url)
	defer conn.Close()
	if conn.SetWriteDeadline(time.Now().Add(patience)) != nil {
		return nil
	}
	if _, err := conn.Write(request); err != nil {
		return nil
	}
	response, _ := io.ReadAll(impatient{conn})
	return response
}

type impatient struct{ conn *os.File }

func (r impatient) Read(p []byte) (int, error) {
	_ = r.conn.SetReadDeadline(time.Now().Add(patience)) // as the write's could be set, so can this
	return r.conn.Read(p)
}
