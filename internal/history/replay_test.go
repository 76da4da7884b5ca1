package history

import (
	"encoding/json"
	"io/fs"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/afero"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

func TestQuickDecoderAgreesWithTheLibrary(t *testing.T) {
	text := rapid.OneOf(rapid.Just(""), rapid.StringMatching(`[a-zé/:,{} ]{1,9}`), rapid.StringMatching(`[a-z/]{1,9}`))
	moment := rapid.SampledFrom([]time.Time{{}, now(), now().Add(time.Hour + time.Millisecond)})
	quick := 0
	testkit.Property(t, func(t *rapid.T) {
		r := Record{
			Kind: Change, Seq: rapid.Uint64().Draw(t, "seq"), Time: moment.Draw(t, "time"), Saved: moment.Draw(t, "saved"),
			Path: text.Draw(t, "path") + rapid.SampledFrom([]string{"", "", "", `"`, `\`, "<", "\n"}).Draw(t, "odd"),
			From: text.Draw(t, "from"), Version: text.Draw(t, "version"), Writer: Writer{text.Draw(t, "actor"), text.Draw(t, "session")},
			Attribution: text.Draw(t, "attribution"), Via: text.Draw(t, "via"), Group: text.Draw(t, "group"),
			Seen: rapid.Bool().Draw(t, "seen"), Snapshot: rapid.Bool().Draw(t, "snapshot"), Unstored: rapid.IntRange(0, 5).Draw(t, "unstored") == 3,
			Mode: fs.FileMode(rapid.Uint32().Draw(t, "mode")), Size: rapid.Int64Min(0).Draw(t, "size"),
			ModTime: rapid.Int64Min(-3).Draw(t, "mtime"), Inode: rapid.Uint64().Draw(t, "inode"),
		}
		body, _ := json.Marshal(r)
		if got, ok := newQuickDecoder().decode(body); ok {
			if quick++; !reflect.DeepEqual(*got, r) {
				t.Fatalf("%s\ngot %+v", body, got)
			}
		}
	})
	if quick == 0 {
		t.Error("no record was decoded the quick way")
	}
}

func TestReplayKeepsOrderAcrossBlocks(t *testing.T) {
	var lines []byte
	const count = 20_000
	for i := range count {
		r := &Record{Kind: Add, Seq: uint64(i + 1), Path: strings.Repeat("p", 200+i%7)}
		if i%9000 == 1 {
			r.Path = strings.Repeat("p", 3*blockSize)
		}
		lines, _ = encodeLine(lines, r)
	}
	fsys := afero.NewMemMapFs()
	testkit.Check(t, afero.WriteFile(fsys, journalFile, append(lines, "0000 {torn"...), 0o600))
	var last uint64
	j, setAside, err := openJournal(fsys, func(r *Record) {
		if last++; r.Seq != last {
			t.Fatalf("record %d came as number %d", r.Seq, last)
		}
	})
	testkit.Check(t, err)
	if last != count || setAside != "" || !j.torn || j.size != int64(len(lines)) {
		t.Errorf("%d records in %d bytes, torn %v, set aside %q", last, j.size, j.torn, setAside)
	}
}
