//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/tandem/tandem/internal/testkit"
)

type request struct {
	op   string
	args map[string]any
}

type answer struct {
	OK                     bool
	Path, Version, Content string
	Error                  struct{ Code, Message string }
}

// door sends a request. It reports false if a kill came before the answer.
type door func(actor string, r request) (a answer, answered bool)

func (d *runningDaemon) door(client *http.Client) door {
	return func(actor string, r request) (a answer, answered bool) {
		body, _ := json.Marshal(r.args)
		post, _ := http.NewRequest(http.MethodPost, d.URL+"/api/ops/"+r.op, bytes.NewReader(body))
		post.Header.Set("Authorization", "Bearer "+d.Token)
		post.Header.Set("Tandem-Actor", actor)
		response, err := client.Do(post)
		if err != nil {
			return a, false
		}
		defer response.Body.Close()
		err = json.NewDecoder(response.Body).Decode(&a)
		return a, err == nil
	}
}

// commandDoor runs a process for each request, and kills it when ctx ends.
func (f folder) commandDoor(ctx context.Context) door {
	return func(actor string, r request) (a answer, answered bool) {
		args := []string{"-C", f.dir, "--as", actor, "--json", r.op}
		for _, name := range []string{"path", "from", "to"} {
			if value, ok := r.args[name].(string); ok {
				args = append(args, value)
			}
		}
		for _, name := range []string{"actor", "force", "update_links"} {
			if value, ok := r.args[name]; ok {
				args = append(args, fmt.Sprintf("--%s=%v", strings.ReplaceAll(name, "_", "-"), value))
			}
		}
		command := exec.CommandContext(ctx, "tandem", args...)
		content, _ := r.args["content"].(string)
		command.Env, command.Dir, command.Stdin = BareEnv(f.home), "/", strings.NewReader(content)
		output, _ := command.Output()
		err := json.Unmarshal(output, &a)
		return a, err == nil
	}
}

// texts maps the files of a directory to their text, without stamps.
type texts map[string]string

func (all texts) with(pairs ...string) texts {
	next := maps.Clone(all)
	for i := 0; i < len(pairs); i += 2 {
		if next[pairs[i]] = pairs[i+1]; pairs[i+1] == "" {
			delete(next, pairs[i])
		}
	}
	return next
}

// tenant has a directory to itself, which is also its name. After a kill that must
// be as the last answer left it, or wholly as the request that followed would.
type tenant struct {
	name        string
	acked, sent texts
	next        func(now texts, random *rand.Rand) (request, texts)
}

func newTenants() []*tenant {
	const spread = 6 // the files of each operation on several
	linked := func(side string) texts {
		all := texts{}
		for i := range spread {
			all[fmt.Sprintf("mover/%s/%d.md", side, i)] = fmt.Sprintln("Note", i)
			all[fmt.Sprintf("mover/index%d.md", i)] = fmt.Sprintf("See [it](%s/%d.md).\n", side, i)
		}
		return all
	}
	unedited, full := texts{}, texts{}
	for i := range spread {
		unedited[fmt.Sprintf("undoer/%d.md", i)] = "As it was.\n"
		full[fmt.Sprintf("remover/all/%d/file.txt", i)] = fmt.Sprintln("File", i)
	}
	return []*tenant{
		{name: "writer", acked: texts{}, next: func(now texts, random *rand.Rand) (request, texts) {
			name := fmt.Sprintf("writer/%d.md", random.IntN(3))
			content := strings.Repeat(fmt.Sprintln("Draft", random.Uint64()), 1<<random.IntN(14))
			return request{"write", map[string]any{"path": name, "content": content}}, now.with(name, content)
		}},
		{name: "maker", acked: texts{}, next: func(now texts, random *rand.Rand) (request, texts) {
			name := func() string { return fmt.Sprintf("maker/%d/%d.txt", random.IntN(3), random.IntN(2)) }
			switch from, to, content := name(), name(), fmt.Sprintln(random.Uint64()); {
			case now[from] == "":
				return request{"write", map[string]any{"path": from, "content": content}}, now.with(from, content)
			case from == to:
				return request{"rm", map[string]any{"path": from}}, now.with(from, "")
			default:
				return request{"mv", map[string]any{"from": from, "to": to, "force": true}}, now.with(from, "", to, now[from])
			}
		}},
		{name: "mover", acked: linked("left"), next: func(now texts, _ *rand.Rand) (request, texts) {
			from, to := "left", "right"
			if !maps.Equal(now, linked(from)) {
				from, to = to, from
			}
			return request{"mv", map[string]any{"from": "mover/" + from, "to": "mover/" + to, "update_links": true}}, linked(to)
		}},
		{name: "undoer", acked: unedited, next: func(now texts, random *rand.Rand) (request, texts) {
			for i := range spread {
				if name, line := fmt.Sprintf("undoer/%d.md", i), fmt.Sprintln("Edit", random.Uint64()); now[name] == unedited[name] {
					return request{"append", map[string]any{"path": name, "content": line}}, now.with(name, now[name]+line)
				}
			}
			return request{"undo", map[string]any{"actor": "undoer"}}, unedited
		}},
		{name: "remover", acked: full, next: func(now texts, _ *rand.Rand) (request, texts) {
			if len(now) == 0 {
				return request{"restore", map[string]any{"path": "remover/all"}}, full
			}
			return request{"rm", map[string]any{"path": "remover/all", "force": true}}, texts{}
		}},
	}
}

// work goes on until the kill.
func (n *tenant) work(k *killing, send door, random *rand.Rand) {
	for {
		var r request
		r, n.sent = n.next(n.acked, random)
		actor := n.name
		if r.op == "undo" {
			actor = "user:" + n.name // so that the next undo does not take this one back
		}
		a, answered := send(actor, r)
		if !answered || !k.acknowledge(actor, r, a) {
			return
		}
		n.acked = n.sent
	}
}

const sharedNote = "shared.md"

// share adds lines to a note that others add to as well: by append, or by reading it and writing it back.
func (k *killing) share(actor string, send door, random *rand.Rand) {
	for {
		line := fmt.Sprintf("- %s %d\n", actor, random.Uint64())
		r := request{"append", map[string]any{"path": sharedNote, "content": line}}
		if actor != "appender" {
			read, answered := send(actor, request{"read", map[string]any{"path": sharedNote}})
			if !answered {
				return
			}
			r = request{"write", map[string]any{"path": sharedNote, "content": read.Content + line}}
		}
		a, answered := send(actor, r)
		if !answered || !k.acknowledge(actor, r, a) {
			return
		}
		k.mu.Lock()
		k.lines = append(k.lines, line)
		k.mu.Unlock()
	}
}

// writePlainly is a person's editor and shell, which know nothing of a kill.
func (k *killing) writePlainly(random *rand.Rand) error {
	k.saved = fmt.Sprintln("Saved", random.Uint64())
	draft := filepath.Join(k.dir, "plain.txt~")
	if err := os.WriteFile(draft, []byte(k.saved), 0o644); err != nil {
		return err
	}
	if err := os.Rename(draft, filepath.Join(k.dir, "plain.txt")); err != nil {
		return err
	}
	note, err := os.OpenFile(filepath.Join(k.dir, sharedNote), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer note.Close()
	k.plainLines = append(k.plainLines, fmt.Sprintf("- shell %d\n", random.Uint64()))
	_, err = note.WriteString(k.plainLines[len(k.plainLines)-1])
	return err
}
