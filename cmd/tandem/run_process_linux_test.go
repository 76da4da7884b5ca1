package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	. "github.com/tandem/tandem/internal/testkit"
)

// running is a process that a test talks to.
type running struct {
	*exec.Cmd
	t      testing.TB
	input  io.WriteCloser
	output syncBuffer
	// heard is how much of the output await has passed.
	heard int
}

// begin starts a command in a session of its own.
func begin(t testing.TB, command *exec.Cmd) *running {
	r := &running{Cmd: command, t: t}
	attrs := syscall.SysProcAttr{}
	if command.SysProcAttr != nil {
		attrs = *command.SysProcAttr
	}
	attrs.Setsid, command.SysProcAttr = true, &attrs
	if attrs.Setctty = command.Stdin != nil; !attrs.Setctty {
		var err error
		r.input, err = command.StdinPipe()
		Check(t, err)
		command.Stdout, command.Stderr = &r.output, &r.output
	}
	Check(t, command.Start())
	t.Cleanup(func() {
		if command.ProcessState == nil {
			_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL)
			_ = r.input.Close()
			_, _ = command.Process.Wait()
		}
		if t.Failed() {
			t.Logf("%q printed:\n%s", command.Args, r.output.String()[max(r.heard-500, 0):])
		}
	})
	return r
}

// beginOnTerminal starts a command on a new terminal, which does not echo.
func beginOnTerminal(t *testing.T, command *exec.Cmd) (_ *running, resize func(rows uint16)) {
	control, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	Check(t, err)
	master := os.NewFile(uintptr(control), "pty")
	Check(t, unix.IoctlSetPointerInt(control, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(control, unix.TIOCGPTN)
	Check(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	Check(t, err)
	defer terminal.Close()
	modes, err := unix.IoctlGetTermios(control, unix.TCGETS)
	Check(t, err)
	modes.Lflag &^= unix.ECHO
	Check(t, unix.IoctlSetTermios(control, unix.TCSETS, modes))
	command.Stdin, command.Stdout, command.Stderr = terminal, terminal, terminal
	r := begin(t, command)
	r.input = master
	t.Cleanup(func() { _ = master.Close() })
	go func() { _, _ = io.Copy(&r.output, master) }()
	return r, func(rows uint16) {
		Check(t, unix.IoctlSetWinsize(control, unix.TIOCSWINSZ, &unix.Winsize{Row: rows, Col: 80}))
	}
}

func (r *running) send(text string) {
	_, err := io.WriteString(r.input, text)
	Check(r.t, err)
}

// await returns the output from the last await to the end of text.
func (r *running) await(text string) string {
	r.t.Helper()
	Eventually(r.t, strconv.Quote(text), func() bool { return strings.Contains(r.output.String()[r.heard:], text) })
	before, _, _ := strings.Cut(r.output.String()[r.heard:], text)
	r.heard += len(before + text)
	return before + text
}

// do has a shell that reads its input run a line, and returns what that printed.
func (r *running) do(line string) string {
	r.t.Helper()
	r.send(line + "\necho '<'done'>'\n")
	return strings.TrimSuffix(r.await("<done>\n"), "<done>\n")
}

func (r *running) wantExit(want int) {
	r.t.Helper()
	if _ = r.Wait(); r.ProcessState.ExitCode() != want {
		r.t.Fatalf("it ended with %v, want %d", r.ProcessState, want)
	}
}

func (g *guarded) begin(agent string, program ...string) *running {
	return begin(g.t, g.command(g.runArgs(agent, program...)...))
}

// inViewsOfBothKinds runs a test as an ordinary user, in a user namespace and by fusermount3.
func inViewsOfBothKinds(t *testing.T, files []string, test func(t *testing.T, g *guarded, isBeside bool)) {
	for _, isBeside := range []bool{false, true} {
		t.Run(fmt.Sprint("beside ", isBeside), func(t *testing.T) {
			t.Parallel()
			g := newGuarded(t, files...)
			if Check(t, os.Mkdir(g.home+"/t [mp]", 0o755)); isBeside {
				Need(t, "fusermount3")
				g.flags = append(g.flags, "--no-namespace")
			}
			g.program = []string{"env", "TMPDIR=" + g.home + "/t [mp]", "tandem"}
			test(t, g.asOrdinaryUser(), isBeside)
		})
	}
}

// confined makes commands run after setUp, in a user and a mount namespace of their own.
func (g *guarded) confined(setUp string) *guarded {
	g.program = []string{"sh", "-ec", setUp + ` tandem "$@"`, "sh"}
	g.attrs = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if exit, output := g.try("", "version"); exit != 0 {
		Lacks(g.t, "user namespaces: "+output)
	}
	return g
}

// withoutNamespaces lowers a limit of the namespace that confined makes.
const withoutNamespaces = "echo 0 > /proc/sys/user/max_mnt_namespaces; "

// credits spells a file's log, oldest first.
func (g *guarded) credits(name string) string {
	g.t.Helper()
	var credits []string
	for _, change := range slices.Backward(g.changes(name)) {
		credits = append(credits, change.Actor+" "+string(change.Attribution))
	}
	return strings.Join(credits, ", ")
}

func (g *guarded) wantCredits(name, want string) {
	g.t.Helper()
	if got := g.credits(name); got != want {
		g.t.Errorf("the log of %s has %s, want %s", name, got, want)
	}
}

func TestRunMountsAtTheWorkspacesOwnPath(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, "my notes/tandem.yaml", "", "my notes/sub dir/a.txt", "a\n", "my notes/.env", "secret")
	link := g.dir + "/link"
	g.dir += "/my notes"
	Check(t, os.Symlink(g.dir, link))
	g.want(0, "own path, in a ", "-C", g.dir, "doctor")
	g.mustSh("first", `test ! -e "$PWD/.env"; echo x > "`+g.dir+`/first.txt"`)
	g.wantCredits("first.txt", "agent:first exact")

	Check(t, os.Chmod(filepath.Dir(filepath.Dir(g.dir)), 0o755))
	uid := os.Getuid()
	if g.asOrdinaryUser().attrs != nil {
		uid = int(g.attrs.Credential.Uid)
	}
	g.want(0, "own path, in a user namespace", "-C", g.dir, "doctor")
	script := `id -u; grep -E '^Cap(Inh|Prm|Eff|Amb):.*[1-9a-f]$' /proc/self/status; pwd; echo x > "$1/$2"`
	for name, start := range map[string]struct{ dir, variable, flag, want string }{
		"below":    {dir: g.dir + "/sub dir", want: "/sub dir"},
		"linked":   {dir: link + "/sub dir", variable: "PWD=" + link + "/sub dir", want: "/sub dir"},
		"named":    {dir: filepath.Dir(link), flag: "-Clink/sub dir", want: "/sub dir"},
		"variable": {dir: filepath.Dir(link), variable: "TANDEM_WORKSPACE=link"},
	} {
		command := g.command(slices.DeleteFunc([]string{start.flag, "--as", name, "run", "sh", "-c", script, "sh", link, name}, func(arg string) bool { return arg == "" })...)
		if command.Dir = start.dir; start.variable != "" {
			command.Env = append(command.Env, start.variable)
		}
		if output, err := command.CombinedOutput(); err != nil || string(output) != fmt.Sprintf("%d\n%s\n", uid, g.dir+start.want) {
			t.Errorf("%s: %v: %s", name, err, output)
		}
		g.wantCredits(name, "agent:"+name+" exact")
	}
	g.want(1, "is not in a workspace", "run", "--", "true")
}

func TestRunFallsBackToFusermount(t *testing.T) {
	t.Parallel()
	Need(t, "fusermount3")
	g := newGuarded(t, "sub/a.txt", "a\n").confined(withoutNamespaces + "exec")
	output := g.want(0, "", "-C", g.dir+"/sub", "--as", "scout", "run", "sh", "-c", "pwd; echo b >> a.txt")
	if dir := strings.TrimSpace(output); strings.HasPrefix(dir, g.dir) || filepath.Base(dir) != "sub" || strings.Contains(dir, "\n") {
		t.Errorf("it printed %q", output)
	}
	g.wantCredits("sub/a.txt", "user assumed, agent:scout exact")
	_, strays, _ := strings.Cut(g.want(0, "above the workspace is in ", "-C", g.dir, "run", "sh", "-c", "echo b > ../b.txt"), " is in ")
	if strays = strings.TrimSpace(strays); Read(t, strays, "b.txt") != "b\n" {
		t.Errorf("%s lacks what was written", strays)
	}
	Check(t, errors.Join(os.Remove(strays+"/b.txt"), os.Remove(strays)))
	g.want(0, "does not guard absolute paths: no more namespaces are allowed", "-C", g.dir, "doctor")
}

func TestRunLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	inViewsOfBothKinds(t, nil, func(t *testing.T, g *guarded, _ bool) {
		isClean := func() bool {
			left, err := os.ReadDir(g.home + "/t [mp]")
			return err == nil && len(left) == 0 && !strings.Contains(Read(t, "/proc/self", "mountinfo"), filepath.Dir(g.dir)+"/")
		}
		for name, end := range map[string]func(r *running){
			"term":  func(r *running) { Check(t, r.Process.Signal(syscall.SIGTERM)); r.wantExit(143) },
			"kill":  func(r *running) { Check(t, r.Process.Kill()); r.wantExit(-1) },
			"group": func(r *running) { Check(t, syscall.Kill(-r.Process.Pid, syscall.SIGKILL)); r.wantExit(-1) },
		} {
			r := g.begin("scout", "python3", "-c", "import sys; f = open('tandem.yaml'); f = open(sys.argv[1], 'w'); f.write('open'); f.flush(); print('ready', flush=True); input()", name+".tmp")
			r.await("ready")
			end(r)
			Eventually(t, "the view to go after "+name, isClean)
		}
		report := g.want(0, "not saved", "-C", g.dir, "doctor")
		if g.text("term.tmp") != "open" || strings.Contains(report, "term.tmp") || !strings.Contains(report, "-kill.tmp") || !strings.Contains(report, "-group.tmp") {
			t.Errorf("the doctor says:\n%s", report)
		}

		// The child waits for the end of the input, which Wait closes once the command has ended.
		r := g.begin("scout", "bash", "-c", `exec 3>> log.txt 4<&0; echo early >&3; { read <&4; echo late >&3; echo late > new.txt; } &> ~/errors &
			{ tandem watch; echo "watch: $?" > ~/watched; } &> ~/events & until [ -s ~/events ]; do sleep 0.01; done; exit 7`)
		if r.wantExit(7); !isClean() {
			t.Error("the view is still there")
		}
		Eventually(t, "both writes to fail", func() bool {
			errors, _ := os.ReadFile(g.home + "/errors")
			return strings.Contains(string(errors), "write error") && strings.Contains(string(errors), "new.txt: ")
		})
		Eventually(t, "the watch to end", func() bool {
			watched, _ := os.ReadFile(g.home + "/watched")
			return string(watched) == "watch: 1\n"
		})
		if _, err := os.Stat(g.dir + "/new.txt"); err == nil || g.text("log.txt") != "early\n" {
			t.Errorf("the log has %q; new.txt: %v", g.text("log.txt"), err)
		}
	})
}

// passesTheProcessThrough holds with or without a view.
func (g *guarded) passesTheProcessThrough() {
	t := g.t
	Write(t, g.dir, "plain.txt", "", "bare", "exit 9\n", "foreign", "\x7fELF\x00")
	Run(t, g.dir, "chmod", "+x", "bare", "foreign")
	for program, exit := range map[string]int{"nonesuch": 127, "./nonesuch": 127, "": 127, "./plain.txt": 126, "./foreign": 126, "/": 126} {
		g.want(exit, strconv.Quote(program), g.runArgs("scout", program)...)
	}
	g.want(9, "", g.runArgs("scout", "./bare")...)
	g.want(137, "", g.runArgs("scout", "sh", "-c", "kill -9 $$")...)
	g.want(2, "needs COMMAND", g.runArgs("scout")...)

	words := []string{"\xff\xfe", "", "--json", "--help", "--", "-C", "hook", "claude", "ls", "=x"}
	program := append([]string{"sh", "-c", `printf '<%s>' "$@"; cat - /dev/fd/3; ls /proc/$$/fd; exit 3`, "sh"}, words...)
	extra, err := os.Open(g.dir + "/bare")
	Check(t, err)
	defer extra.Close()
	outcome := func(command *exec.Cmd) string {
		command.Stdin, command.ExtraFiles = strings.NewReader("input\n"), []*os.File{extra}
		output, err := command.Output()
		return fmt.Sprintf("%q, %v", output, err)
	}
	if got, want := outcome(g.command(append([]string{"-C", g.dir, "run"}, program...)...)), outcome(exec.Command("sh", program[1:]...)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	// Signals are passed on in order, so a duplicate would come before the SIGALRM that follows.
	r := g.begin("scout", "python3", "-uc", `
import signal
signals = signal.valid_signals() - {signal.SIGCONT}
signal.pthread_sigmask(signal.SIG_BLOCK, signals)
print("ready")
while True: print(signal.sigwait(signals).name)`)
	r.await("ready\n")
	for _, signal := range []syscall.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGWINCH, unix.SIGTSTP} {
		for _, target := range []int{-r.Process.Pid, r.Process.Pid} {
			Check(t, syscall.Kill(target, signal))
			got := r.await("\n")
			for range 2 {
				Check(t, r.Process.Signal(unix.SIGALRM))
				got += r.await("SIGALRM\n")
			}
			if got != unix.SignalName(signal)+"\nSIGALRM\nSIGALRM\n" {
				t.Errorf("%v to %d came as %q", signal, target, got)
			}
		}
	}
}

func TestRunPassesTheProcessThrough(t *testing.T) {
	t.Parallel()
	g := newGuarded(t)
	g.passesTheProcessThrough()
	g.program = []string{"nohup", "env", "-u", "PATH", Need(t, "tandem")}
	if output := g.mustSh("scout", "kill -HUP $$ $PPID; echo alive"); output != "alive\n" {
		t.Errorf("under nohup: %q", output)
	}
}

func TestRunOnATerminal(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, "a.txt", "a\n")
	Write(t, g.home, "signals.py", `
import os, signal
signals = {signal.SIGINT, signal.SIGWINCH, signal.SIGCONT, signal.SIGQUIT}
signal.pthread_sigmask(signal.SIG_BLOCK, signals)
print("terminal", all(map(os.isatty, range(3))))
while (got := signal.sigwait(signals)) != signal.SIGQUIT: print(got.name, os.get_terminal_size().lines, open("a.txt").read(1))`)
	g.program = []string{"env", "PS1=outer:", "HISTFILE=", "LC_ALL=C", "bash", "--norc", "--noediting"}
	command := g.command()
	command.Dir = g.dir
	r, resize := beginOnTerminal(t, command)
	step := func(keys, want string) string {
		t.Helper()
		r.send(keys)
		return r.await(want)
	}
	r.await("outer:")
	step("tandem run python3 ~/signals.py\n", "terminal True\r\n")
	heard := step("\x03", "\n")
	resize(33)
	if heard += r.await("33 a\r\n"); heard != "SIGINT 0 a\r\nSIGWINCH 33 a\r\n" {
		t.Errorf("it heard %q", heard)
	}
	step("\x1a", "Stopped")
	step("tandem append a.txt --content $'b\\n'; fg\n", "SIGCONT 33 a\r\n")
	if heard = step("\x1c", "outer:"); heard != "outer:" {
		t.Errorf("it heard %q", heard)
	}

	step("for i in 1 2; do tandem run sh -c \"echo round $i; exec cat\"; done\n", "round 1")
	step("\x03", "outer:")
	step("echo exit $?\n", "exit 130")

	// With tostop, the message of a refused write would stop the server, which is in the background by then.
	step("stty tostop; PS1=inner: tandem --as scout run bash --norc --noediting\n", "inner:")
	step("sh -c 'echo reading; exec cat' >&2\n", "reading")
	step("\x1a", "Stopped")
	step("echo x > .env\n", "is protected")
	step("kill -9 %1; suspend\n", "outer:")
	step("fg\n", "inner:")
	step("echo c >> a.txt; exit 5\n", "outer:")
	step("echo exit $?\n", "exit 5")
	g.program = []string{"tandem"}
	g.wantCredits("a.txt", "user assumed, user exact, agent:scout exact")
}

// Two runs append, rewrite, make, rename and remove files while daemons come and go.
func TestRunOutlivesDaemons(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, "log.md", "start\n", "list.md", "start\n", "context.md", "")
	var runs []*running
	for _, agent := range []string{"a", "b"} {
		runs = append(runs, g.begin(agent, "bash", "-ec", `until read -t 0; do
			line="$0 $((++i))"
			echo "$line" >> log.md
			c=$(cat list.md); printf '%s\n' "$c" "$line" > list.md
			(set -C; echo "$line" > $0.md); mv $0.md $0-moved.md; rm $0-moved.md
			echo "$line"
		done`, agent))
	}
	progress := func() {
		for _, r := range runs {
			r.heard = len(r.output.String())
			r.await("\n")
		}
	}
	for _, end := range []func(*runningDaemon){(*runningDaemon).kill, (*runningDaemon).interrupt, func(d *runningDaemon) {
		d.signal(syscall.SIGSTOP)
		g.want(0, "", "version")
		d.signal(syscall.SIGCONT)
		progress()
		d.kill()
	}} {
		progress()
		d := g.serve(g.dir)
		progress()
		end(d)
	}
	progress()
	want := []string{"start\n"}
	for _, r := range runs {
		r.send("\n")
		r.wantExit(0)
		for line := range strings.Lines(r.output.String()) {
			if !strings.Contains(line, "merged with") {
				want = append(want, line)
			}
		}
	}
	slices.Sort(want)
	for _, name := range []string{"log.md", "list.md"} {
		if got := slices.Sorted(strings.Lines(g.text(name))); !slices.Equal(got, want) {
			t.Errorf("%s has\n%q, want\n%q", name, got, want)
		}
	}
	if open := g.conflicts(); len(open) > 0 {
		t.Errorf("conflicts: %v", open)
	}
}

// It takes 12 s to give up on a daemon, which finds the request when it goes on.
func TestRunKeepsWhatASuspendedDaemonDoesNotTake(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, "log.txt", "start\n")
	d := g.serve(g.dir)
	r := g.begin("scout", "bash")
	r.do("exec 3>> log.txt")
	d.signal(syscall.SIGSTOP)
	said := r.do("/bin/echo kept >&3 || echo failed; echo other > other.txt || echo refused")
	_, rest, _ := strings.Cut(said, "is kept at ")
	kept, _, _ := strings.Cut(rest, ". ")
	if !strings.Contains(said, "failed\n") || !strings.Contains(said, "refused\n") || !strings.Contains(said, "kill -CONT") || Read(t, kept, "") != "start\nkept\n" {
		t.Fatal("the failures are not all reported")
	}
	d.signal(syscall.SIGCONT)
	r.do("exec 3>&-; echo later >> log.txt")
	r.send("exit\n")
	r.wantExit(0)
	r.await("log.txt: not saved (unavailable); kept at " + kept)
	if d.interrupt(); g.text("log.txt") != "start\nlater\n" {
		t.Errorf("the log has %q", g.text("log.txt"))
	}
}
