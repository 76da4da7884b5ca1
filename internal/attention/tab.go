package attention

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxSelection is in bytes.
	maxSelection = 8 << 10
	// MaxMessageSize has room for a selection of that size with every byte escaped, and a URL.
	MaxMessageSize = 128 << 10

	// pace is the least time between two lists of who is active, so that a busy agent costs a tab little.
	pace = 200 * time.Millisecond
	// fadeCheck is how often a list that time alone will change is looked at again.
	fadeCheck = time.Second
	// maxListed bounds such a list.
	maxListed = 200
)

// FromTab is a message from the page, which has one of these.
type FromTab struct {
	Screen *Report `json:"screen,omitempty"`
	Answer *Answer `json:"answer,omitempty"`
}

// Report is all that a tab shows, and replaces its last one.
type Report struct {
	// URL has no host.
	URL string `json:"url"`
	// About is a file that is shown though the URL does not name it: a conflict's, or an entity's main file.
	About     string     `json:"about,omitempty"`
	Selection *Selection `json:"selection,omitempty"`
	Visible   Lines      `json:"visible,omitzero"`
	Focused   bool       `json:"focused"`
	// Unsaved says that the editor has text which the file has not.
	Unsaved bool `json:"unsaved,omitempty"`
	// IdleMS is how long ago the person last used the tab, or nil if never. It is not a time, since the clocks may differ.
	IdleMS *int64 `json:"idle_ms,omitempty"`
}

// Selection is text that a person has selected.
type Selection struct {
	// Text is as the page shows it: in a rendered note, without the markup.
	Text string `json:"text"`
	// Path is the file that it is in, where that is not the screen's own path.
	Path string `json:"path,omitempty"`
	Lines
	Truncated bool `json:"truncated,omitempty"`
}

// ToTab is a message to the page, which has one of these.
type ToTab struct {
	Active   []Presence `json:"active,omitzero"`
	Navigate *Order     `json:"navigate,omitempty"`
}

// Tab is one open page. Hear and Next may each be called by one goroutine.
type Tab struct {
	service *Service
	ws      *workspace.Workspace
	actor   workspace.Actor
	orders  chan *Order
	stir    chan struct{}
	left    chan struct{}

	// These are under service.mu.
	shown   shown
	answers map[int]chan Answer // by order
	// told has those who have been given the present selection.
	told map[workspace.Actor]bool

	// These belong to Next.
	listed    []Presence
	listedAt  time.Time
	isStirred bool
}

// shown is a report that has been checked. Its view is empty until the first one.
type shown struct {
	place
	actor     workspace.Actor
	selection *Selection
	visible   Lines
	focused   bool
	unsaved   bool
	used      time.Time
}

// Join adds a tab, which counts from its first report until Leave. It is told only of what ws shows.
func (s *Service) Join(ws *workspace.Workspace, actor workspace.Actor) *Tab {
	t := &Tab{
		service: s, ws: ws, actor: actor, answers: map[int]chan Answer{},
		orders: make(chan *Order), stir: make(chan struct{}, 1), left: make(chan struct{}),
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tabs = append(s.tabs, t)
	t.stir <- struct{}{}
	return t
}

// Leave removes the tab.
func (t *Tab) Leave() {
	s := t.service
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tabs = slices.DeleteFunc(s.tabs, func(other *Tab) bool { return other == t })
	close(t.left)
	s.stirTabs()
}

// stirTabs has each tab list again who is active. The caller holds mu.
func (s *Service) stirTabs() {
	for _, t := range s.tabs {
		select {
		case t.stir <- struct{}{}:
		default:
		}
	}
}

// Hear takes a message from the page.
func (t *Tab) Hear(message FromTab) error {
	s := t.service
	s.mu.Lock()
	defer s.mu.Unlock()
	if a := message.Answer; a != nil && t.answers[a.ID] != nil {
		t.answers[a.ID] <- *a
		delete(t.answers, a.ID)
	}
	if message.Screen == nil {
		return nil
	}
	now, err := message.Screen.check(t.actor)
	if err != nil {
		return err
	}
	if now.place != t.shown.place {
		s.stirTabs()
	}
	if now.selection == nil || t.shown.selection == nil || now.selection.Text != t.shown.selection.Text || now.path != t.shown.path {
		t.told = map[workspace.Actor]bool{}
	}
	t.shown = now
	return nil
}

func (r *Report) check(actor workspace.Actor) (s shown, err error) {
	s = shown{actor: actor, visible: r.Visible.sound(), focused: r.Focused, unsaved: r.Unsaved}
	if s.place, err = placeOf(r.URL); err != nil {
		return s, err
	}
	if s.path == "" && s.view != viewHidden {
		s.path = r.About
	}
	if r.IdleMS != nil {
		const year = 365 * 24 * 60 * 60 * 1000
		s.used = time.Now().Add(-time.Duration(min(max(*r.IdleMS, 0), year)) * time.Millisecond)
	}
	// Only on a page with a path is it known whose text that is, and so whether it may be told.
	if given := r.Selection; given != nil && s.path != "" && strings.TrimSpace(given.Text) != "" {
		s.selection = &Selection{Text: given.Text, Lines: given.sound(), Truncated: given.Truncated}
		if len(given.Text) > maxSelection {
			s.selection.Text, s.selection.Truncated = strings.ToValidUTF8(given.Text[:maxSelection], ""), true
		}
	}
	if r.About != "" && r.About != s.path { // the lines are that file's
		if s.visible = (Lines{}); s.selection != nil && s.selection.First > 0 {
			s.selection.Path = r.About
		}
	}
	return s, nil
}

// Next waits for the next message to the page.
func (t *Tab) Next(ctx context.Context) (ToTab, error) {
	for {
		stir, due := t.stir, (<-chan time.Time)(nil)
		if t.isStirred {
			stir, due = nil, time.After(pace-time.Since(t.listedAt))
		} else if slices.ContainsFunc(t.listed, Presence.lapses) {
			due = time.After(fadeCheck)
		}
		select {
		case <-ctx.Done():
			return ToTab{}, ctx.Err()
		case order := <-t.orders:
			return ToTab{Navigate: order}, nil
		case <-stir:
			t.isStirred = true
		case <-due:
			active := t.service.active(t.ws.Renewed(), ".")
			active = active[:min(len(active), maxListed)]
			changed := t.listed == nil || !slices.Equal(active, t.listed)
			if t.listed, t.listedAt, t.isStirred = active, time.Now(), false; changed {
				return ToTab{Active: active}, nil
			}
		}
	}
}

// byUse returns the tabs that have reported, the one last used first. The caller holds mu.
func (s *Service) byUse() []*Tab {
	tabs := slices.DeleteFunc(slices.Clone(s.tabs), func(t *Tab) bool { return t.shown.view == "" })
	slices.SortStableFunc(tabs, func(a, b *Tab) int { return b.shown.used.Compare(a.shown.used) })
	return tabs
}

// screens returns what the tabs show, as far as it may be told, the one last used first.
func (s *Service) screens(ws *workspace.Workspace) (screens []shown) {
	s.mu.Lock()
	for _, t := range s.byUse() {
		screens = append(screens, t.shown)
	}
	s.mu.Unlock()
	for i := range screens {
		screens[i].vet(ws)
	}
	return screens
}

func (s *shown) vet(ws *workspace.Workspace) {
	if s.place = s.vetted(ws); !access.In(ws).ReadsAllIn(".") {
		s.keepToFile(ws)
	}
	if s.view == viewHidden {
		s.selection, s.visible, s.unsaved = nil, Lines{}, false
	}
	if s.selection != nil && s.selection.Path != "" {
		if _, _, err := ws.Locate(s.selection.Path); err != nil {
			s.selection = nil
		}
	}
}

// keepToFile is for one who may not read all that the person can. Only a file's own present text is
// sure to be theirs too: any other screen, and the rest of a note's page, may name anything.
func (s *shown) keepToFile(ws *workspace.Workspace) {
	if s.path == "" {
		s.place = place{view: viewHidden}
		return
	}
	s.url = pageOf(s.path, Lines{})
	if s.selection == nil {
		return
	}
	isText := slices.Contains([]string{viewReading, viewEditing, viewSource}, s.view) && s.selection.First > 0
	if name := cmp.Or(s.selection.Path, s.path); !isText || generated.In(name) && !access.In(ws).ReadsAllIn(path.Dir(name)) {
		s.selection = nil
	}
}
