//go:build unix

package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	. "github.com/tandem/tandem/internal/testkit"
)

// file sends one request for raw bytes. It is safe on any goroutine.
func (d *runningDaemon) file(method, name, actor, body string, headers ...string) (status int, etag, content string) {
	request, _ := http.NewRequest(method, d.URL+"/api/files/"+name, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+d.Token)
	request.Header.Set("Tandem-Actor", actor)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, "", err.Error()
	}
	defer response.Body.Close()
	received, _ := io.ReadAll(response.Body)
	return response.StatusCode, response.Header.Get("ETag"), string(received)
}

// Four clients each read a note and write it back with one more line, 100 times, and never retry.
func TestFourHundredLines(t *testing.T) {
	for _, shells := range [][]string{nil, {"left", "right"}} {
		t.Run(fmt.Sprint(len(shells), " shell loops"), func(t *testing.T) {
			if len(shells) > 0 && runtime.GOOS != "linux" {
				t.Skip("only Linux says who has a file open")
			}
			m, dir := newMachine(t, Dir(t)), Dir(t)
			Write(t, dir, "log.md", "# Log\n")
			d := m.serve(dir)
			clients := []string{"a", "b", "c", "d"}
			var running sync.WaitGroup
			for _, name := range clients {
				running.Go(func() {
					for i := range 100 {
						status, _, content := d.file("GET", "log.md", name, "")
						if status == http.StatusOK {
							status, _, content = d.file("PUT", "log.md", name, fmt.Sprintf("%s- line %d of %s\n", content, i, name))
						}
						if status != http.StatusOK {
							t.Errorf("%s, line %d: %d %s", name, i, status, content)
						}
					}
				})
			}
			for _, name := range shells {
				loop := exec.Command("sh", "-c", `i=0; while [ $i -lt 100 ]; do echo "- line $i of $0" >> log.md; i=$((i+1)); sleep 0.02; done`, name)
				loop.Dir, loop.Env = dir, BareEnv(m.home)
				running.Go(func() {
					if err := loop.Run(); err != nil {
						t.Error(err)
					}
				})
			}
			running.Wait()

			text := Unstamped(Read(t, dir, "log.md"))
			for _, name := range append(clients, shells...) {
				for i := range 100 {
					if n := strings.Count(text, fmt.Sprintf("\n- line %d of %s\n", i, name)); n != 1 {
						t.Errorf("line %d of %s is there %d times", i, name, n)
					}
				}
			}
			if lines := strings.Count(text, "\n"); lines != 1+100*(len(clients)+len(shells)) {
				t.Errorf("%d lines", lines)
			}
			m.want(0, `"conflicts":[]`, "-C", dir, "conflicts", "--json")
		})
	}
}

func TestStrictWritesAreLinearizable(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "register.md", "start\n")
	d := m.serve(dir)
	// A step with no expected version is a read. Every write sends new text, so versions never repeat.
	type step struct {
		expected, version string
		ok                bool
	}
	var (
		mu      sync.Mutex
		history []porcupine.Operation
		running sync.WaitGroup
		won     int
	)
	began := time.Now()
	for client := range 4 {
		running.Go(func() {
			known := ""
			for i := range 60 {
				s, call := step{}, time.Since(began)
				var status int
				if i%3 == 0 {
					status, s.version, _ = d.file("GET", "register.md", "agent", "")
				} else {
					s.expected = known
					status, s.version, _ = d.file("PUT", "register.md", "agent", fmt.Sprintln(client, i), "If-Match", known)
				}
				if s.ok = status == http.StatusOK; s.ok {
					known = s.version
				} else if status != http.StatusPreconditionFailed {
					t.Errorf("status %d", status)
				}
				mu.Lock()
				if history = append(history, porcupine.Operation{ClientId: client, Output: s, Call: int64(call), Return: int64(time.Since(began))}); s.ok && s.expected != "" {
					won++
				}
				mu.Unlock()
			}
		})
	}
	running.Wait()
	register := porcupine.Model{
		Init: func() any { return `"` + Version("start\n") + `"` },
		Step: func(state, _, output any) (bool, any) {
			switch s := output.(step); {
			case s.expected == "":
				return s.version == state, state
			case s.ok:
				return s.expected == state, s.version
			default:
				return s.expected != state, state
			}
		},
	}
	if !porcupine.CheckOperations(register, history) || won == 0 {
		t.Fatalf("%d writes won, and the history is not linearizable: %v", won, history)
	}
}

func TestVimSavesAStaleBuffer(t *testing.T) {
	const paragraph = "\nThe agent found that the ferry leaves at nine.\n"
	m, dir, signals := newMachine(t, Dir(t)), Dir(t), Dir(t)
	Write(t, dir, "trip.md", "# Trip\n\nWe meet on Monday.\n")
	d := m.serve(dir)
	_, next := d.follow("")
	vim := exec.CommandContext(t.Context(), Need(t, "vim"), "-u", "NONE", "-i", "NONE", "-es",
		"-c", "set nocompatible backupskip= writebackup", "-c", "%s/Monday/Friday/",
		"-c", fmt.Sprintf("call writefile([], '%s/open') | while !filereadable('%[1]s/save') | sleep 10m | endwhile", signals), "-c", "wq!", "trip.md")
	vim.Dir, vim.Env = dir, BareEnv(m.home)
	keys, err := vim.StdinPipe()
	Check(t, err)
	Check(t, vim.Start())
	Eventually(t, "vim to open the note", func() bool { _, err := os.Stat(filepath.Join(signals, "open")); return err == nil })
	m.want(0, "written", "-C", dir, "--as", "scout", "append", "trip.md", "--content", paragraph)
	_, _ = io.WriteString(keys, "y\n") // vim may ask whether to write a file that has changed
	Write(t, signals, "save", "")
	Check(t, vim.Wait())

	if agent, save, flag := next(), next(), next(); agent.Actor != "agent:scout" || save.Actor != "user" || flag.Type != "conflict" || flag.Kind != "overwrite" {
		t.Fatalf("the events are %+v, %+v, %+v", agent, save, flag)
	}
	if got := Read(t, dir, "trip.md"); got != "# Trip\n\nWe meet on Friday.\n" {
		t.Fatalf("the save was not left alone: %q", got)
	}
	d.waitToSay("trip.md has an open conflict (overwrite")
	advice := regexp.MustCompile("`tandem (resolve .*?)`").FindStringSubmatch(m.want(0, "+The agent found", "-C", dir, "conflicts"))
	m.want(0, "resolved", strings.Fields(advice[1])...)
	if got := Unstamped(Read(t, dir, "trip.md")); got != "# Trip\n\nWe meet on Friday.\n"+paragraph {
		t.Fatalf("the note is %q", got)
	}
}
