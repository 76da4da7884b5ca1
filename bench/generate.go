package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
)

const (
	seed           = 1
	vocabularySize = 50_000
	filesPerDir    = 10
)

// vocabulary is in order of frequency: English words, then made-up ones.
var vocabulary = sync.OnceValue(func() []string {
	words := strings.Fields(`the of and to a in is that it for was on with as be by at this not are from or have an
		they which one you were all we when there can been has more if will would about up out so what time only`)
	syllables := strings.Fields(`al an ar be bo ca ch com con de di el en er ex fa fi ge gra hu in ing ion ist jo ka la
		li lo ma ment mi mo na ne nu or pa per pro qui ra re ro sa se sh st ta ten ter ti tion tu un va ver wi yo ze`)
	random := rand.New(rand.NewPCG(seed, 0))
	for len(words) < vocabularySize {
		word := ""
		for range 2 + random.IntN(3) {
			word += syllables[random.IntN(len(syllables))]
		}
		words = append(words, word)
	}
	return words
})

func generated(files int) source {
	return source{
		about: "generated Markdown", id: fmt.Sprint("generated-", seed), files: files,
		file: func(i int) (string, []byte, error) { return notePath(i), note(i), nil },
	}
}

func notePath(i int) string {
	dir := i / filesPerDir
	return fmt.Sprintf("area-%03d/topic-%02d/note-%06d.md", dir/100, dir%100, i)
}

// note is about 2 KB. It depends on i alone and links only backwards, so a
// small folder is the start of a large one.
func note(i int) []byte {
	random := rand.New(rand.NewPCG(seed, uint64(i)+1))
	zipf := rand.NewZipf(random, 1.1, 2, vocabularySize-1)
	words := func(n int, between string) string {
		chosen := make([]string, n)
		for j := range chosen {
			chosen[j] = vocabulary()[zipf.Uint64()]
		}
		return strings.Join(chosen, between)
	}
	title := words(4, " ")
	text := fmt.Appendf(nil, "---\ntitle: %s\nid: %d\ndate: 2025-%02d-%02d\ntags: [%s]\n---\n\n# %s\n",
		title, i, 1+random.IntN(12), 1+random.IntN(28), words(3, ", "), title)
	for size := 800 + random.IntN(2000); len(text) < size; {
		text = fmt.Appendf(text, "\n## %s\n\n", words(3, " "))
		for range 2 + random.IntN(4) {
			text = fmt.Appendf(text, "%s.\n", words(8+random.IntN(12), " "))
		}
		text = fmt.Appendf(text, "See [%s](../../%s).\n", words(2, " "), notePath(random.IntN(i+1)))
	}
	return text
}
