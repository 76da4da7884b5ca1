package web

import (
	"encoding/json"
	"hash/fnv"
	"slices"
	"strings"
	"sync"
)

// hues are the classes of tokens.css, those first that differ most from each other and from the owner's.
var hues = [...]string{"hue-1", "hue-4", "hue-8", "hue-2", "hue-5", "hue-9", "hue-3", "hue-7", "hue-6"}

// clearHues is how many of them cannot be mistaken for one another.
const clearHues = 5

// palette gives each actor a colour. A name alone decides it, so that it outlasts
// a restart, unless another actor has that colour already and one is still free.
type palette struct {
	mu    sync.Mutex
	given map[string]string
	taken [len(hues)]bool
}

func (p *palette) class(actor string) string {
	switch actor {
	case "user":
		return "hue-user"
	case "", "system", "git":
		return "hue-none"
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if class, ok := p.given[actor]; ok {
		return class
	}
	sum := fnv.New32a()
	_, _ = sum.Write([]byte(actor))
	hue := int(sum.Sum32() % clearHues)
	if free := slices.Index(p.taken[:], false); free < 0 {
		return hues[hue]
	} else if p.taken[hue] {
		hue = free
	}
	if p.given == nil {
		p.given = map[string]string{}
	}
	p.taken[hue], p.given[actor] = true, hues[hue]
	return hues[hue]
}

// json tells the scripts the colours that have been given out.
func (p *palette) json() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	encoded, _ := json.Marshal(p.given)
	return string(encoded)
}

// actorName drops the kind, which a chip shows by its shape.
func actorName(actor string) string {
	switch _, name, _ := strings.Cut(actor, ":"); {
	case actor == "user":
		return "You"
	case actor == "system":
		return "Tandem"
	case name == "" || strings.EqualFold(name, "you") || strings.EqualFold(name, "tandem"): // nobody poses as those two
		return actor
	default:
		return name
	}
}
