// Package document reads text files as people save them: their encoding, line
// ends and frontmatter.
package document

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Charset names a text encoding.
type Charset string

// The charsets that Decode tells apart.
const (
	UTF8    Charset = "utf-8"
	UTF16LE Charset = "utf-16le"
	UTF16BE Charset = "utf-16be"
	UTF32LE Charset = "utf-32le"
	UTF32BE Charset = "utf-32be"
	// Damaged is UTF-8 with a few bytes that are not, as a cut-off write leaves. They survive a round trip.
	Damaged Charset = "utf-8-damaged"
	// Legacy is the guess for text that is not Unicode. Every byte survives a
	// round trip through it, whatever the true code page.
	Legacy Charset = "windows-1252"
)

const bom = "\ufeff"

// Form is how a file spells its text.
type Form struct {
	Charset Charset
	BOM     bool
}

// wide lists UTF-32 first, because its little-endian mark starts like UTF-16's.
var wide = []struct {
	charset Charset
	mark    string
	codec   encoding.Encoding
}{
	{UTF32LE, "\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{UTF32BE, "\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{UTF16LE, "\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{UTF16BE, "\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// Decode returns content as UTF-8 without a byte-order mark, line ends
// untouched. Encode gives the same bytes back. ok is false for a binary file.
func Decode(content []byte) (text string, form Form, ok bool) {
	hasNUL := bytes.IndexByte(content, 0) >= 0
	if !hasNUL && utf8.Valid(content) {
		text, marked := strings.CutPrefix(string(content), bom)
		return text, Form{Charset: UTF8, BOM: marked}, true
	}
	unmarked := guessUTF16(content)
	for _, w := range wide {
		body, marked := bytes.CutPrefix(content, []byte(w.mark))
		if !marked && w.charset != unmarked {
			continue
		}
		decoded, err := w.codec.NewDecoder().Bytes(body)
		if err != nil || hasControls(decoded) {
			continue
		}
		// The decoder replaces what it cannot read; only a round trip shows it.
		if again, err := w.codec.NewEncoder().Bytes(decoded); err == nil && bytes.Equal(again, body) {
			return string(decoded), Form{Charset: w.charset, BOM: marked}, true
		}
	}
	if hasControls(content) {
		return "", Form{}, false
	}
	body, marked := bytes.CutPrefix(content, []byte(bom))
	if text, ok := decodeDamaged(body); ok {
		return text, Form{Charset: Damaged, BOM: marked}, true
	}
	return decodeLegacy(body), Form{Charset: Legacy, BOM: marked}, true
}

// Searchable is Decode for grep. Like ripgrep, it reads UTF-16 that is damaged, and stops only at the block with the first NUL.
func Searchable(content []byte) (text string, ok bool) {
	const block = 64 << 10
	if text, _, ok = Decode(content); ok {
		return text, true
	}
	// The transform copies, and most files that come this far are images and the like, with no mark.
	if bytes.HasPrefix(content, []byte("\xff\xfe")) || bytes.HasPrefix(content, []byte("\xfe\xff")) {
		if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), content); err == nil {
			content = decoded
		}
	} else {
		content = bytes.TrimPrefix(content, []byte(bom))
	}
	nul := bytes.IndexByte(content, 0)
	if nul >= 0 {
		content = content[:bytes.LastIndexByte(content[:nul/block*block], '\n')+1]
	}
	return strings.ToValidUTF8(string(content), "\ufffd"), nul < 0 || len(content) > 0
}

// StreamSearchable is Searchable for a file that is too large to hold. It goes by the byte-order mark alone.
func StreamSearchable(content io.Reader) io.Reader {
	return transform.NewReader(content, unicode.BOMOverride(transform.Nop))
}

// SearchableBytes is Searchable, but copies nothing if content is UTF-8.
func SearchableBytes(content []byte) []byte {
	if bytes.IndexByte(content, 0) < 0 && utf8.Valid(content) {
		return bytes.TrimPrefix(content, []byte(bom))
	}
	text, _ := Searchable(content)
	return []byte(text)
}

// guessUTF16 recognises UTF-16 that has no mark by the zero halves of its ASCII characters.
func guessUTF16(content []byte) Charset {
	sample := content[:min(len(content), 1024)]
	var zeros [2]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch quorum := max(len(sample)/8, 2); {
	case zeros[1] >= quorum && zeros[1] > 8*zeros[0]:
		return UTF16LE
	case zeros[0] >= quorum && zeros[0] > 8*zeros[1]:
		return UTF16BE
	}
	return ""
}

// hasControls looks for bytes that no editor writes. Escape and Ctrl-Z do occur, in logs and DOS files.
func hasControls(content []byte) bool {
	for _, b := range content {
		if b < 0x20 && (b < '\t' || b > '\r') && b != 0x1a && b != 0x1b {
			return true
		}
	}
	return false
}

func decodeLegacy(content []byte) string {
	var text strings.Builder
	for _, b := range content {
		text.WriteRune(legacyRune(b))
	}
	return text.String()
}

// strayBase+b stands for a byte b that has no character. It is in a private-use area, which every parser accepts.
const strayBase = 0xF700

func strayByte(r rune) (b byte, ok bool) { return byte(r), r >= strayBase+0x80 && r <= strayBase+0xFF }

// legacyRune keeps the five bytes that the code page leaves undefined.
func legacyRune(b byte) rune {
	if r := charmap.Windows1252.DecodeByte(b); r != utf8.RuneError {
		return r
	}
	return strayBase + rune(b)
}

// decodeDamaged fails unless there is as much good UTF-8 beyond ASCII as there are short runs of bad bytes.
func decodeDamaged(content []byte) (text string, ok bool) {
	var out strings.Builder
	good, bad, run := 0, 0, 0
	for len(content) > 0 {
		r, size := utf8.DecodeRune(content)
		switch _, taken := strayByte(r); {
		case taken, run >= utf8.UTFMax:
			return "", false
		case r == utf8.RuneError && size == 1:
			if r, run = strayBase+rune(content[0]), run+1; run == 1 {
				bad++
			}
		default:
			good, run = good+min(size-1, 1), 0
		}
		out.WriteRune(r)
		content = content[size:]
	}
	return out.String(), good >= bad
}

// Encode spells text in this form. It fails on a character that the charset lacks.
func (f Form) Encode(text string) ([]byte, error) {
	for _, w := range wide {
		if w.charset != f.Charset {
			continue
		}
		if f.BOM {
			text = bom + text
		}
		return w.codec.NewEncoder().Bytes([]byte(text))
	}
	var out []byte
	if f.BOM {
		out = []byte(bom)
	}
	if f.Charset != Legacy && f.Charset != Damaged {
		return append(out, text...), nil
	}
	for _, r := range text {
		b, isStray := strayByte(r)
		switch own, ok := charmap.Windows1252.EncodeRune(r); {
		case isStray:
			out = append(out, b)
		case f.Charset == Damaged:
			out = utf8.AppendRune(out, r)
		case ok:
			out = append(out, own)
		default:
			return nil, fmt.Errorf("%s cannot hold %q", Legacy, r)
		}
	}
	return out, nil
}

// LineEnd returns the line end that most of text uses.
func LineEnd(text string) string {
	lf, crlf := strings.Count(text, "\n"), strings.Count(text, "\r\n")
	switch {
	case crlf*2 > lf:
		return "\r\n"
	case lf == 0 && strings.Contains(text, "\r"):
		return "\r"
	}
	return "\n"
}

// WithLineEnd returns text with its LF and CRLF line ends changed to end.
func WithLineEnd(text, end string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\n", end)
}

// WithLF returns text with plain newlines, whichever line end it uses.
func WithLF(text string) string {
	if !strings.Contains(text, "\r") {
		return text
	}
	if LineEnd(text) == "\r" {
		return strings.ReplaceAll(text, "\r", "\n")
	}
	return strings.ReplaceAll(text, "\r\n", "\n")
}
