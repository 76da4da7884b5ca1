package web

import (
	"encoding/json"
	"hash/fnv"
	"strconv"
	"strings"
	"sync"
)

// hueCount is the number of classes from hue-1 on in tokens.css.
const hueCount = 9

// palette gives each actor a colour. A name alone decides it, so that it outlasts
// a restart, unless another actor has that colour already and one is still free.
type palette struct {
	mu    sync.Mutex
	hues  map[string]string
	taken [hueCount]bool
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
	if class, ok := p.hues[actor]; ok {
		return class
	}
	sum := fnv.New32a()
	_, _ = sum.Write([]byte(actor))
	hue := int(sum.Sum32() % hueCount)
	for tries := 0; p.taken[hue] && tries < hueCount; tries++ {
		hue = (hue + 4) % hueCount // far from the colour that it would have clashed with
	}
	class := "hue-" + strconv.Itoa(hue+1)
	if !p.taken[hue] {
		if p.hues == nil {
			p.hues = map[string]string{}
		}
		p.taken[hue], p.hues[actor] = true, class
	}
	return class
}

// json tells the scripts the colours that have been given out.
func (p *palette) json() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	encoded, _ := json.Marshal(p.hues)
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
