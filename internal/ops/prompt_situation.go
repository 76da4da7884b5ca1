package ops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// mostFacts bounds each kind of fact, so that a prompt stays short in any workspace.
const mostFacts = 10

// unnamedPath stands for the file to change, if the caller has named none.
const unnamedPath = "YOUR_PATH"

// situation is what a prompt knows of where it is asked.
type situation struct {
	facts, rules []string
	// blanks fill the steps' arguments. One that is "" leaves its step without a command.
	blanks map[string]string
}

// imagined is the situation outside a workspace.
func imagined() *situation {
	return &situation{
		facts: []string{"There is no workspace here, so the names in the commands are examples. `tandem init` makes one, and -C DIR names one."},
		blanks: map[string]string{
			"file": "notes.md", "word": "whale", "type": "projects", "main": "projects/NEW_ID/index.md", "seq": "41",
			"conflict": "3f9c2a71", "mergeable": "3f9c2a71", "conflicted": "notes.md", "thread": "3f9a1c07",
		},
	}
}

// survey looks at the workspace, and counts as reading none of it. file may be "".
func survey(ctx context.Context, call Call, file string) (*situation, error) {
	s := imagined()
	s.blanks["named"] = cmp.Or(file, unnamedPath)
	if call.Workspace == nil {
		s.aimAt(cmp.Or(file, s.blanks["file"]))
		return s, nil
	}
	status, err := call.Workspace.Status(ctx, true)
	if err != nil {
		return nil, err
	}
	s.facts = []string{fmt.Sprintf("You are %s in the workspace %s. Files in it: %d.", call.Actor, call.nameOfRoot(), status.Files)}
	settings, err := config.Parse(call.Workspace.Settings())
	if err != nil {
		return nil, err
	}
	keepWithin(settings, call.Workspace.Limit())
	s.noteRules(settings, status.Locks)
	return s, cmp.Or(s.noteTypes(ctx, call, settings), s.noteConflicts(ctx, call, file), s.noteThreads(ctx, call, file), s.chooseChange(ctx, call, file), s.chooseFile(ctx, call, file))
}

// keepWithin leaves of the settings what concerns the paths within limit, which may be nil.
func keepWithin(settings *config.Settings, limit workspace.Limit) {
	if limit == nil {
		return
	}
	settings.Rules = slices.DeleteFunc(settings.Rules, func(rule config.Rule) bool { return !pathrule.Concerns(limit, rule.Path) })
	settings.Protect = slices.DeleteFunc(settings.Protect, func(pattern string) bool { return !pathrule.Concerns(limit, pattern) })
	for name, t := range settings.Types {
		if !limit.Reads(path.Clean(t.Schema)) {
			t.Schema = ""
		}
		if settings.Types[name] = t; !limit.Reads(t.Dir) {
			delete(settings.Types, name)
		}
	}
}

// fill reports false if arguments have a blank that this situation has nothing for.
func (s *situation) fill(arguments string) (string, bool) {
	var pairs []string
	for name, value := range s.blanks {
		if value == "" && strings.Contains(arguments, "{"+name+"}") {
			return "", false
		}
		if strings.HasPrefix(value, "-") { // which would be taken for a flag
			value = "./" + value
		}
		pairs = append(pairs, "{"+name+"}", ShellWord(value))
	}
	return strings.NewReplacer(pairs...).Replace(arguments), true
}

// bounded cuts lines to mostFacts, and says where the rest are.
func bounded(lines []string, rest string) []string {
	if len(lines) <= mostFacts {
		return lines
	}
	return append(lines[:mostFacts], fmt.Sprintf("And %d more: %s.", len(lines)-mostFacts, rest))
}

func (s *situation) noteRules(settings *config.Settings, locks []workspace.Lock) {
	meanings := map[string]string{
		"merge":           "a stale write is merged",
		"reject":          "a stale write is refused rather than merged",
		"last_write_wins": "writes are not checked",
		"append_only":     "text can only be added at the end",
		"review":          "an agent's change to a person's file becomes a proposal",
	}
	var rules, held []string
	for _, rule := range settings.Rules {
		if rule.Owner != "" {
			rules = append(rules, fmt.Sprintf("%s has the policy %s: only %s may change it.", rule.Path, rule.Policy, rule.Owner))
		} else if rule.Policy != "" {
			rules = append(rules, fmt.Sprintf("%s has the policy %s: %s.", rule.Path, rule.Policy, meanings[rule.Policy]))
		}
	}
	if s.rules = bounded(rules, "see rules in "+config.FileName); len(rules) > 1 {
		s.rules = append(s.rules, "Of the rules that match a path, the last wins.")
	}
	if len(settings.Protect) > 0 {
		s.rules = append(s.rules, "Protected, so never read or written: "+strings.Join(bounded(settings.Protect, "see "+config.FileName), ", "))
	}
	for _, lock := range locks {
		held = append(held, fmt.Sprintf("%s is locked by %s until %s.", lock.Path, lock.Actor, lock.Until.UTC().Format(time.RFC3339)))
	}
	s.rules = append(s.rules, bounded(held, "`tandem status` lists the locks")...)
}

func (s *situation) noteTypes(ctx context.Context, call Call, settings *config.Settings) error {
	list, err := call.Workspace.Entities(ctx, workspace.EntitiesRequest{})
	if err != nil {
		return err
	}
	counts, types := map[string]int{}, map[string]config.Type{}
	for _, entity := range list.Entities {
		counts[entity.Type]++
		types[entity.Type] = config.Type{Dir: path.Dir(entity.Path)}
	}
	maps.Copy(types, settings.Types)
	weight := func(name string) int { // a declared type comes before any other
		if _, declared := settings.Types[name]; declared {
			return counts[name] + len(list.Entities) + 1
		}
		return counts[name]
	}
	names := slices.SortedFunc(maps.Keys(types), func(a, b string) int { return cmp.Or(weight(b)-weight(a), strings.Compare(a, b)) })
	var lines []string
	for _, name := range names {
		line := fmt.Sprintf("Entities of the type %s, each a directory in %s: %d.", name, types[name].Dir, counts[name])
		if types[name].Schema != "" {
			line += " Their fields must fit " + types[name].Schema + "."
		}
		lines = append(lines, line)
	}
	if s.facts = append(s.facts, bounded(lines, "`tandem entities --count-by type` counts them all")...); len(names) > 0 {
		first := types[names[0]]
		s.blanks["type"], s.blanks["main"] = names[0], path.Join(first.Dir, "NEW_ID", cmp.Or(first.Main, "index.md"))
	}
	return nil
}

func (s *situation) noteConflicts(ctx context.Context, call Call, file string) error {
	open, err := call.Workspace.Conflicts(ctx, workspace.ConflictsRequest{Path: file, Page: workspace.Page{Limit: mostFacts}})
	if err != nil {
		return err
	}
	s.blanks["conflict"], s.blanks["mergeable"], s.blanks["conflicted"] = "", "", ""
	if len(open.Conflicts) == 0 {
		s.facts = append(s.facts, "No conflict is open in "+cmp.Or(file, "the workspace")+".")
		return nil
	}
	for _, c := range open.Conflicts {
		s.facts = append(s.facts, fmt.Sprintf("The conflict %s (%s) is open on %s: %s.", c.ID, c.Kind, c.Path, c.Reason))
	}
	if open.Truncated {
		s.facts = append(s.facts, "More are open: `tandem conflicts` lists them.")
	}
	first := open.Conflicts[0]
	if s.blanks["conflict"] = first.ID; first.Current != "" {
		s.blanks["conflicted"] = first.Path
	}
	if strings.Contains(first.SuggestedFix, "--take merged") { // only some can be merged
		s.blanks["mergeable"] = first.ID
	}
	return nil
}

func (s *situation) noteThreads(ctx context.Context, call Call, file string) error {
	s.blanks["thread"] = ""
	open, err := call.Workspace.Threads(ctx, workspace.ThreadsRequest{Path: file, Page: workspace.Page{Limit: 1}})
	if errors.Is(err, workspace.NotFound) { // a file that is yet to be written
		return nil
	} else if err != nil || open.Open == 0 {
		return err
	}
	first := open.Threads[0]
	s.blanks["thread"] = first.ID
	s.facts = append(s.facts, fmt.Sprintf("Open threads of comments: %d. The first is %s, on %s.", open.Open, first.ID, first.Path))
	return nil
}

// chooseChange picks the change to take back. It never offers an agent someone else's.
func (s *situation) chooseChange(ctx context.Context, call Call, file string) error {
	filter := workspace.Filter{Path: file}
	if call.Actor.IsAgent() {
		filter.Actor = call.Actor.String()
	}
	s.blanks["seq"] = ""
	log, err := call.Workspace.Log(ctx, call.Actor, workspace.LogRequest{Filter: filter, FilesOnly: true, Page: workspace.Page{Limit: mostFacts}})
	if errors.Is(err, workspace.NotFound) { // a file that is yet to be written
		return nil
	} else if err != nil {
		return err
	}
	if i := slices.IndexFunc(log.Changes, func(c workspace.LogEntry) bool { return !c.Snapshot && c.Actor != "system" }); i >= 0 {
		latest := log.Changes[i]
		s.blanks["seq"] = strconv.FormatUint(latest.Seq, 10)
		s.facts = append(s.facts, fmt.Sprintf("The latest change by %s is number %d, to %s.", latest.Actor, latest.Seq, latest.Path))
	}
	return nil
}

// chooseFile picks the note that was changed last, unless the caller has named a file.
func (s *situation) chooseFile(ctx context.Context, call Call, file string) error {
	if file == "" {
		const ownNotes = `ext == "md" && !(path startsWith ".") && !(name in ["context.md", "AGENTS.md", "CLAUDE.md"])`
		notes, err := call.Workspace.List(ctx, workspace.ListRequest{
			Path: ".", Recursive: true, Page: workspace.Page{Limit: 1}, Selection: workspace.Selection{Where: ownNotes, Sort: "-modified"},
		})
		if err != nil {
			return err
		}
		if len(notes.Files) == 0 {
			s.facts = append(s.facts, "It has no notes yet, so "+s.blanks["file"]+" is an example.")
			return nil
		}
		file = notes.Files[0].Path
	}
	s.aimAt(file)
	return nil
}

func (s *situation) aimAt(file string) {
	s.blanks["file"] = file
	s.blanks["word"] = cmp.Or(strings.Trim(strings.TrimSuffix(path.Base(file), path.Ext(file)), `-+" `), s.blanks["word"])
}
