//go:build unix

package guard

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"
)

const (
	// bystanderScript prints the number of each signal that it gets, and an empty line for each line of input.
	bystanderScript = `trap '' TTIN TTOU; for s; do trap "echo $s; woken=1" $s; done; while woken=; read _ && echo || [ "$woken" ]; do :; done`
	// bystanderPatience runs out only if it has been stopped.
	bystanderPatience = 2 * time.Second
)

// bystander is an idle process in this one's group. Nothing else tells a signal to the whole group,
// as from a terminal or from timeout(1), from one to this process alone. It ends with its input.
type bystander struct {
	// shell is nil if there is none, and then every signal counts as this process's alone.
	shell *exec.Cmd
	input io.Writer
	lines *bufio.Scanner
	heard map[string]bool
}

func startBystander(signals []os.Signal) *bystander {
	shell := exec.Command("/bin/sh", "-c", bystanderScript, "sh")
	for _, s := range signals {
		shell.Args = append(shell.Args, numberOf(s))
	}
	shell.Dir, shell.Env = "/", []string{}
	input, inputErr := shell.StdinPipe()
	output, outputErr := shell.StdoutPipe()
	if inputErr != nil || outputErr != nil || shell.Start() != nil {
		return &bystander{}
	}
	return &bystander{shell: shell, input: input, lines: bufio.NewScanner(output), heard: map[string]bool{}}
}

func numberOf(s os.Signal) string {
	number, _ := s.(syscall.Signal)
	return fmt.Sprint(int(number))
}

// got reports whether it has had s since the last such question. The kernel
// signals a group's youngest first, so it has had one before this process asks.
func (b *bystander) got(s os.Signal) bool {
	if b.shell == nil {
		return false
	}
	defer time.AfterFunc(bystanderPatience, func() { _ = b.shell.Process.Kill() }).Stop()
	_, _ = io.WriteString(b.input, "\n") // if it has gone, so has its output
	for b.lines.Scan() && b.lines.Text() != "" {
		b.heard[b.lines.Text()] = true
	}
	defer delete(b.heard, numberOf(s))
	return b.heard[numberOf(s)]
}

func (b *bystander) dismiss() {
	if b.shell != nil {
		_ = b.shell.Process.Kill()
		_ = b.shell.Wait()
	}
}
