//go:build unix

package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

// withToolchain runs a program with this machine's Go caches, and no network.
func withToolchain(t *testing.T, dir string, words ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), Need(t, words[0]), words[1:]...)
	command.Dir, command.Env = dir, append(os.Environ(), "GOPROXY=off", "MAKEFLAGS=")
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", words, err, output, &complaints)
	}
	return string(output)
}

// cloneOfTheSource commits the source as it is now to a scratch repository, as v1.2.3, and clones that by its URL.
func cloneOfTheSource(t *testing.T) (dir, commit string) {
	scratch := Dir(t)
	git := func(args ...string) string {
		return Run(t, "../..", "git", append([]string{"--git-dir", scratch + "/origin", "--work-tree=.", "-c", "user.name=Owner", "-c", "user.email=owner@example.invalid"}, args...)...)
	}
	Run(t, scratch, "git", "init", "-q", "--bare", "origin")
	git("add", "-A")
	git("commit", "-qm", "Release")
	git("tag", "v1.2.3")
	Run(t, scratch, "git", "clone", "-q", "file://"+scratch+"/origin", "clone")
	return scratch + "/clone", git("rev-parse", "HEAD")[:12]
}

func TestInstall(t *testing.T) {
	t.Parallel()
	clone, commit := cloneOfTheSource(t)
	outside, host := filepath.Join(Dir(t), "my programs"), runtime.GOOS+"/"+runtime.GOARCH
	installed := outside + "/opt/bin/tandem"
	if said := withToolchain(t, clone, "make", "install", "DESTDIR="+outside, "PREFIX=/opt"); !strings.Contains(said, installed) {
		t.Errorf("make install said %s", said)
	}

	withToolchain(t, clone, "make", "dist", "TARGETS="+host)
	top := "tandem_v1.2.3_" + strings.Replace(host, "/", "_", 1)
	if want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(Read(t, clone, "dist/"+top+".tar.gz"))), top); Read(t, clone, "dist/SHA256SUMS") != want {
		t.Errorf("SHA256SUMS is not %s", want)
	}
	if left := Run(t, clone, "git", "status", "--short"); left != "" {
		t.Errorf("they left %s", left)
	}
	Run(t, outside, "tar", "-xzf", clone+"/dist/"+top+".tar.gz")
	Check(t, os.RemoveAll(clone))
	unpacked := filepath.Join(outside, top)
	for _, name := range []string{"LICENSE", "README.md", "service/tandem.notes.plist", "licences/go/LICENSE", "licences/github.com/spf13/cobra/LICENSE.txt"} {
		if Read(t, unpacked, name) == "" {
			t.Errorf("%s is empty", name)
		}
	}

	// The unit's own words, so that a flag that it needs cannot go unnoticed.
	unit := regexp.MustCompile(`ExecStart=\S+ tandem serve %f (.*) \$TANDEM_FLAGS`).FindStringSubmatch(Read(t, unpacked, "service/tandem@.service"))
	for _, program := range []string{installed, unpacked + "/tandem"} {
		f := newFolder(t, "n.md", "Some *words*.\n")
		f.program = []string{program}
		f.want(0, fmt.Sprintf("tandem v1.2.3 (commit %s, %s, %s, state format 1)", commit, runtime.Version(), host), "--version")
		output := f.run(0, "", append([]string{"serve", "--detach", "--json", "--addr", "127.0.0.1:0"}, strings.Fields(unit[1])...)...)
		d := f.started(output)
		token := strings.TrimSpace(Read(t, filepath.Dir(d.Log), "token"))
		if strings.Contains(output, token) {
			t.Errorf("the journal would get %s", output)
		}
		get := func(address string) string {
			response := statusOf(t, http.DefaultClient, "GET", d.URL+address, "Authorization", "Bearer "+token)
			body, err := io.ReadAll(response.Body)
			if err != nil || response.StatusCode != http.StatusOK {
				t.Fatalf("%s answered %s: %v", address, response.Status, err)
			}
			return string(body)
		}
		page := get("/files/n.md")
		assets := regexp.MustCompile(`"(/static/[^"#]+)`).FindAllStringSubmatch(page, -1)
		if !strings.Contains(page, "<em>words</em>") || len(assets) == 0 {
			t.Errorf("the page is %s", page)
		}
		for _, asset := range assets {
			get(asset[1])
		}
		f.run(0, "Stopped", "stop")
	}
}
