//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tandem/tandem/internal/testkit"
)

// TestMain puts this binary on PATH as tandem, so that the tests run real processes.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"tandem": main}) }

// Every operation must give the same result with and without a daemon.
func TestOperations(t *testing.T) {
	for _, mode := range []string{"in-process", "daemon"} {
		t.Run(mode, func(t *testing.T) {
			runScripts(t, "testdata/operations", func(env *testscript.Env) {
				env.Cd = env.WorkDir + "/notes"
				if mode == "daemon" {
					d := newMachine(t, env.Getenv("HOME")).serve(env.Cd)
					env.Defer(d.interrupt)
				}
			})
		})
	}
}

func TestCommands(t *testing.T) { runScripts(t, "testdata/commands", func(*testscript.Env) {}) }

func runScripts(t *testing.T, dir string, setup func(*testscript.Env)) {
	testscript.Run(t, testscript.Params{
		Dir: dir, RequireExplicitExec: true, RequireUniqueNames: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, testkit.BareEnv(env.WorkDir+"/home")...)
			setup(env)
			return os.MkdirAll(env.WorkDir+"/home", 0o755)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits CODE PROGRAM ARGS... is exec, for a given exit code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				err, code := ts.Exec(args[1], args[2:]...), 0
				if exit, ok := errors.AsType[*exec.ExitError](err); ok {
					code = exit.ExitCode()
				} else {
					ts.Check(err)
				}
				if strconv.Itoa(code) != args[0] {
					ts.Fatalf("exited with %d", code)
				}
			},
		},
	})
}

func TestDetectActor(t *testing.T) {
	for env, want := range map[string]string{
		"":                                       "user ",
		"CLAUDECODE=1 CLAUDE_CODE_SESSION_ID=s1": "agent:claude s1",
		"AI_AGENT=claude-code_2-1_agent":         "agent:claude ",
		"AI_AGENT=helper@2 GEMINI_CLI=1":         "agent:helper ",
		"AI_AGENT=<odd>":                         "agent ",
		"CURSOR_AGENT=1 CLAUDECODE=1":            "agent:cursor ",
		"CURSOR_EXTENSION_HOST_ROLE=user":        "user ",
		"CODEX_THREAD_ID=t":                      "agent:codex t",
	} {
		vars := map[string]string{}
		for pair := range strings.FieldsSeq(env) {
			name, value, _ := strings.Cut(pair, "=")
			vars[name] = value
		}
		if name, session := detectActor(func(name string) string { return vars[name] }); name+" "+session != want {
			t.Errorf("%s: got %s %s", env, name, session)
		}
	}
}
