// Package trust records what the owner has allowed on this machine. A folder's files
// travel with a clone and change with a pull, so they can ask for things but not grant them.
package trust

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/state"
)

// File is the ledger's name in the state directory.
const File = "allowed.json"

// Item is one thing that waits for the owner.
type Item struct {
	// Key names it from one edit to the next.
	Key string `json:"key"`
	// What is a line for people, which goes on from "Tandem will".
	What string `json:"what"`
	// Text is what must stay the same. It is stored and shown, so it must be UTF-8, and hold no secret.
	Text string `json:"text"`
}

// Ledger is the items that were allowed. The zero value allows nothing. It is replaced, never changed.
type Ledger struct{ items map[string]Item }

// Of returns the ledger that allows just these items.
func Of(items []Item) Ledger {
	l := Ledger{items: make(map[string]Item, len(items))}
	for _, item := range items {
		l.items[item.Key] = item
	}
	return l
}

// Allows reports whether the owner has allowed the item as it is now.
func (l Ledger) Allows(item Item) bool {
	text, ok := l.Text(item.Key)
	return ok && text == item.Text
}

// Text returns what was allowed under key.
func (l Ledger) Text(key string) (text string, ok bool) {
	item, ok := l.items[key]
	return item.Text, ok
}

// Items are sorted by key.
func (l Ledger) Items() []Item {
	items := make([]Item, 0, len(l.items))
	for _, key := range slices.Sorted(maps.Keys(l.items)) {
		items = append(items, l.items[key])
	}
	return items
}

// Digest differs between ledgers that allow different things.
func (l Ledger) Digest() string {
	sum := sha256.New()
	for _, item := range l.Items() {
		fmt.Fprintf(sum, "%d %s %d %s", len(item.Key), item.Key, len(item.Text), item.Text)
	}
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

type stored struct {
	Items []Item `json:"items"`
}

type reading struct {
	of     os.FileInfo
	ledger Ledger
}

// readings holds a reading for each state directory, since every call of a token consults the ledger.
var readings sync.Map

// Read returns the ledger as it is now. One that is missing or damaged allows nothing.
func Read(stateDir string) Ledger {
	info, err := os.Stat(filepath.Join(stateDir, File))
	if err != nil {
		return Ledger{}
	}
	if last, ok := readings.Load(stateDir); ok {
		if r := last.(reading); os.SameFile(r.of, info) && r.of.ModTime().Equal(info.ModTime()) && r.of.Size() == info.Size() {
			return r.ledger
		}
	}
	var file stored
	if !state.ReadJSON(stateDir, File, &file) {
		return Ledger{}
	}
	ledger := Of(file.Items)
	readings.Store(stateDir, reading{info, ledger})
	return ledger
}

// Save makes l the ledger, durably.
func (l Ledger) Save(stateDir string) error {
	defer readings.Delete(stateDir) // two saves in one tick of the clock may look alike
	return state.WriteJSON(stateDir, File, stored{l.Items()})
}
