package web

// fileScreen is a file, to be read.
type fileScreen struct {
	*place
	Content *content
}

func (v *visit) file(p *place) (screen, error) {
	return screen{Title: p.Document.Title, Template: "file", Data: fileScreen{place: p, Content: v.contentOf(p.Document)}}, nil
}
