package history

import (
	"bytes"
	"compress/zlib"
	"io"
	"testing"

	"github.com/tandem/tandem/internal/testkit"
)

func TestEverySizeInflatesAgain(t *testing.T) {
	text := bytes.Repeat([]byte("a line\x00\xff\n"), minDeflated)
	for size := range minDeflated + 2 {
		var stream bytes.Buffer
		deflate(&stream, text[:size/2], text[size/2:size])
		reader, err := zlib.NewReader(&stream)
		testkit.Check(t, err)
		if got, err := io.ReadAll(reader); err != nil || !bytes.Equal(got, text[:size]) || stream.Len() > 0 {
			t.Errorf("%d bytes: got %q and %d more, %v", size, got, stream.Len(), err)
		}
	}
}
