package hook

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// maxNamed bounds the files that are looked at because a command or a glob names them.
const maxNamed = 64

// site turns the paths in a payload into the workspace's.
type site struct{ root, dir string }

// inside reports false for a path that leads elsewhere, which is none of Tandem's business.
func (s site) inside(name string) (string, bool) {
	relative, err := filepath.Rel(s.root, rootfs.Canonical(join(s.dir, name)))
	return filepath.ToSlash(relative), name != "" && err == nil && filepath.IsLocal(relative)
}

func (s site) allInside(names []string) (inside []string) {
	for _, name := range names {
		if name, ok := s.inside(name); ok {
			inside = append(inside, name)
		}
	}
	return inside
}

// files returns the files in the workspace that the names, which may be globs, stand for.
func (s site) files(names []string) (files []string) {
	for _, name := range names {
		matches := []string{join(s.dir, name)}
		if _, ok := s.inside(name); ok && strings.ContainsAny(name, "*?[") && !pathrule.TooManyAlternatives(matches[0]) {
			more, _ := doublestar.FilepathGlob(matches[0], doublestar.WithFilesOnly(), doublestar.WithNoFollow())
			matches = append(matches, more...)
		}
		for _, match := range matches {
			if info, err := os.Stat(match); err != nil || !info.Mode().IsRegular() || len(files) == maxNamed {
				continue
			}
			if file, ok := s.inside(match); ok && !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

// toolCall describes the payload's tool. It is empty for one that touches no file in root.
func (p *Payload) toolCall(root string) workspace.ToolCall {
	s, r := site{root, p.dir(root)}, p.response()
	call := workspace.ToolCall{Subagent: p.AgentID, Failed: r.failed || strings.EqualFold(p.Event, "PostToolUseFailure")}
	var writes []workspace.ToolWrite
	switch tool := strings.ToLower(cmp.Or(p.ToolName, p.Event)); tool {
	case "read", "read_file", "beforereadfile":
		if name, ok := s.inside(p.file()); ok {
			call.Reads = []workspace.ToolRead{p.read(name, r)}
		}
	case "read_many_files":
		if p.moment() == afterTool {
			call.Reads = glances(s.files(p.included()), view{}, r.text)
		}
	case "write", "write_file", "edit", "multiedit", "replace", "strreplace", "notebookedit", "afterfileedit":
		write := p.write()
		write.Replaced = document.WithLF(r.replaced)
		writes = append(writes, write)
	case "delete":
		writes = append(writes, workspace.ToolWrite{Path: p.file(), Removes: true})
	case "apply_patch", "bash", "shell", "powershell", "run_shell_command", "beforeshellexecution", "aftershellexecution":
		if writes = p.patch(); writes == nil && tool != "apply_patch" {
			call.Command, call.Reads = p.command(s, r)
		}
	}
	for _, write := range writes {
		var ok, stays bool
		if write.Path, ok = s.inside(write.Path); write.To != "" {
			if write.To, stays = s.inside(write.To); !stays {
				write = workspace.ToolWrite{Path: write.Path, Removes: true}
			} else if !ok {
				write, ok = workspace.ToolWrite{Path: write.To}, true
			}
		}
		if ok {
			call.Writes = append(call.Writes, write)
		}
	}
	return call
}

// included has the files, globs and directories that read_many_files is given.
func (p *Payload) included() []string {
	names := slices.Clone(p.Include)
	for _, dir := range p.Include {
		names = append(names, filepath.Join(dir, "**"))
	}
	return names
}

func (p *Payload) read(name string, r response) workspace.ToolRead {
	read := workspace.ToolRead{Path: name, FirstLine: int(max(p.Offset, p.StartLine)), LastLine: int(p.EndLine), Cut: r.cut, Shown: r.text}
	if p.Limit > 0 {
		read.LastLine = max(read.FirstLine, 1) + int(p.Limit) - 1
	}
	if r.cut && r.lines > 0 {
		read.LastLine = max(read.FirstLine, 1) + r.lines - 1
	}
	if p.Content != nil {
		read.Shown = *p.Content
	}
	return read
}

func glances(names []string, v view, shown string) (reads []workspace.ToolRead) {
	if v.numbered {
		shown = unnumbered(shown)
	}
	for _, name := range names {
		reads = append(reads, workspace.ToolRead{Path: name, FirstLine: v.first, LastLine: v.last, Shown: shown, Unsure: true})
	}
	return reads
}

// replacement is one edit of a file tool.
type replacement struct {
	Old           *string `json:"old_string"`
	New           string  `json:"new_string"`
	ReplaceAll    bool    `json:"replace_all"`
	AllowMultiple bool    `json:"allow_multiple"`
	Expected      float64 `json:"expected_replacements"`
}

func (p *Payload) write() workspace.ToolWrite {
	write, edits := workspace.ToolWrite{Path: p.file(), Content: cmp.Or(p.Content, p.Contents)}, p.Edits
	if p.Old != nil {
		edits = []replacement{p.replacement}
	}
	switch {
	case write.Content != nil, len(edits) == 0, slices.ContainsFunc(edits, func(e replacement) bool { return e.Old == nil }):
	case len(edits) == 1 && *edits[0].Old == "": // how these tools make a file
		write.Content = &edits[0].New
	default:
		write.Edit = func(text string) (string, bool) { return replaceIn(text, edits) }
	}
	return write
}

func replaceIn(text string, edits []replacement) (string, bool) {
	for _, e := range edits {
		old, count := document.WithLF(*e.Old), 1
		if e.ReplaceAll || e.AllowMultiple || e.Expected > 1 {
			count = -1
		}
		if !strings.Contains(text, old) || old == "" && text != "" {
			return "", false
		}
		text = strings.Replace(text, old, document.WithLF(e.New), count)
	}
	return text, true
}

func (p *Payload) command(s site, r response) (*workspace.ToolCommand, []workspace.ToolRead) {
	e := effectsOf(string(p.Command), s.dir)
	id := sha256.Sum256([]byte(p.Command)) // the command itself may hold a password
	command := &workspace.ToolCommand{
		ID: hex.EncodeToString(id[:8]), Unbounded: e.unbounded, Writes: s.allInside(e.writes), Replaces: s.allInside(e.replaces),
		Timeout: milliseconds(p.Timeout), Took: milliseconds(p.DurationMS),
	}
	if e.unbounded && p.moment() == beforeTool {
		command.Mentions = s.files(e.words)
	}
	var reads []workspace.ToolRead
	for _, printed := range e.prints {
		if len(reads) < maxNamed && p.moment() == afterTool {
			reads = append(reads, glances(s.files([]string{printed.name}), printed.view, r.text)...)
		}
	}
	return command, reads
}

func milliseconds(n float64) time.Duration {
	return time.Duration(min(max(n, 0), 24*60*60*1000) * float64(time.Millisecond))
}

// response is what matters in a tool's result.
type response struct {
	// text is what the agent was given, and replaced what the tool found in a file that it wrote.
	text, replaced string
	cut, failed    bool
	// lines counts those in text, if the tool says.
	lines int
}

func (p *Payload) response() (r response) {
	raw := p.ToolResponse
	if raw == nil {
		raw = p.ToolOutput
	}
	if json.Unmarshal(raw, &r.text) == nil && p.ToolOutput != nil {
		raw = []byte(r.text) // Cursor's is JSON in a string
	}
	var fields struct {
		File struct {
			Content              string
			NumLines, TotalLines int
		}
		OriginalFile, LLMContent, Stdout, Output, Content json.RawMessage
		Error                                             json.RawMessage
		Success                                           *bool
	}
	_ = json.Unmarshal(raw, &fields)
	if text := fields.File.Content + textIn(fields.LLMContent) + textIn(fields.Stdout) + textIn(fields.Output) + textIn(fields.Content); text != "" || p.ToolOutput != nil && json.Valid(raw) {
		r.text = text
	}
	r.replaced, r.lines = textIn(fields.OriginalFile), fields.File.NumLines
	// The last line of a file that ends in a newline may be counted or not.
	r.cut = fields.File.NumLines+1 < fields.File.TotalLines || fields.LLMContent != nil && strings.Contains(r.text, "content has been truncated")
	r.failed = !slices.Contains([]string{"", "null", `""`, "false"}, string(fields.Error)) || fields.Success != nil && !*fields.Success ||
		strings.HasPrefix(r.text, "apply_patch verification failed") // Codex has no field for it
	return r
}

// textIn takes a string, or a list of strings or of parts with a text.
func textIn(raw json.RawMessage) (text string) {
	var parts []json.RawMessage
	var part struct{ Text string }
	if json.Unmarshal(raw, &text) != nil && json.Unmarshal(raw, &parts) != nil && json.Unmarshal(raw, &part) == nil {
		return part.Text
	}
	for _, part := range parts {
		text += textIn(part) + "\n"
	}
	return text
}
