package main

import (
	"cmp"
	"strings"

	"github.com/tandem/tandem/workspace"
)

// knownAgents are the coding agents that mark the commands they run, in the order in which they are tried.
var knownAgents = []struct {
	name    string
	marks   []string
	session string
}{
	{"cursor", []string{"CURSOR_TRACE_ID", "CURSOR_AGENT", "CURSOR_EXTENSION_HOST_ROLE=agent-exec"}, ""},
	{"gemini", []string{"GEMINI_CLI"}, "GEMINI_SESSION_ID"},
	{"codex", []string{"CODEX_SANDBOX", "CODEX_CI", "CODEX_THREAD_ID", "CODEX_SANDBOX_NETWORK_DISABLED"}, "CODEX_THREAD_ID"},
	{"opencode", []string{"OPENCODE_CLIENT", "OPENCODE"}, ""},
	{"claude", []string{"CLAUDECODE", "CLAUDE_CODE"}, "CLAUDE_CODE_SESSION_ID"},
}

func (a *app) actor() (workspace.Actor, error) {
	name := cmp.Or(a.as, a.getenv("TANDEM_ACTOR"))
	session := cmp.Or(a.session, a.getenv("TANDEM_SESSION"))
	if name == "" {
		var own string
		name, own = detectActor(a.getenv)
		session = cmp.Or(session, own)
	}
	return workspace.NewActor(name, session)
}

// actorVariables are all that actor reads.
func actorVariables() []string {
	names := []string{"TANDEM_ACTOR", "TANDEM_SESSION", "AI_AGENT"}
	for _, agent := range knownAgents {
		for _, mark := range append([]string{agent.session}, agent.marks...) {
			if name, _, _ := strings.Cut(mark, "="); name != "" {
				names = append(names, name)
			}
		}
	}
	return names
}

func detectActor(getenv func(string) string) (name, session string) {
	declared, _, _ := strings.Cut(strings.ToLower(strings.TrimSpace(getenv("AI_AGENT"))), "@")
	for _, agent := range knownAgents {
		if strings.HasPrefix(declared, agent.name) || declared == "" && isMarked(getenv, agent.marks) {
			return "agent:" + agent.name, getenv(agent.session)
		}
	}
	if declared == "" {
		return "user", ""
	}
	if _, err := workspace.NewActor("agent:"+declared, ""); err != nil {
		return "agent", ""
	}
	return "agent:" + declared, ""
}

func isMarked(getenv func(string) string, marks []string) bool {
	for _, mark := range marks {
		variable, want, exact := strings.Cut(mark, "=")
		if value := getenv(variable); value != "" && (!exact || value == want) {
			return true
		}
	}
	return false
}
