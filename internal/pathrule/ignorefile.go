package pathrule

import (
	"io"

	"github.com/tandem/tandem/internal/document"
)

const maxIgnoreFileSize = 4 << 20

// IgnoreText reads a .gitignore, whatever its encoding and line ends.
func IgnoreText(file io.Reader) string {
	content, _ := io.ReadAll(io.LimitReader(file, maxIgnoreFileSize))
	text, _, _ := document.Decode(content)
	return document.WithLF(text)
}
