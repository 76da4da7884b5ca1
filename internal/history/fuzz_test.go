package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/testkit"
)

func someLines(t testing.TB) (lines [][]byte) {
	for i, name := range []string{"a.md", "b \"c\".md", "é/d.md", "e.md"} {
		line, err := encodeLine(nil, &Record{Kind: Change, Seq: uint64(i + 1), Time: now(), Path: name, Version: Version([]byte(name)), Writer: Writer{"user", ""}, Size: 7})
		testkit.Check(t, err)
		lines = append(lines, line)
	}
	return lines
}

func replayed(t *testing.T, fsys afero.Fs) (j *journal, paths []string, setAside string) {
	j, setAside, err := openJournal(fsys, func(r *Record) {
		if r.Kind == Change {
			paths = append(paths, r.Path)
		}
	})
	testkit.Check(t, err)
	return j, paths, setAside
}

// Whatever replaces a stretch of the journal, the lines outside it survive, damage is
// set aside whole, one healing is enough, and the next record is not lost to what was there.
func FuzzJournal(f *testing.F) {
	f.Add(uint16(0), uint16(0), []byte{})
	f.Add(uint16(700), uint16(9999), []byte{})
	f.Add(uint16(200), uint16(3), []byte("\n\x00\x00"))
	f.Add(uint16(9999), uint16(0), []byte("00000000 \n"))
	f.Fuzz(func(t *testing.T, at, length uint16, junk []byte) {
		lines := someLines(t)
		whole := slices.Concat(lines...)
		from := min(int(at), len(whole))
		content := slices.Concat(whole[:from], junk, whole[min(from+int(length), len(whole)):])
		fsys := afero.NewMemMapFs()
		testkit.Check(t, afero.WriteFile(fsys, journalFile, content, 0o600))
		j, paths, setAside := replayed(t, fsys)
		for _, line := range lines {
			record, _ := decodeLine[Record](line)
			if bytes.Contains(slices.Concat([]byte("\n"), content), slices.Concat([]byte("\n"), line)) && !slices.Contains(paths, record.Path) {
				t.Fatalf("%s is lost from %q", record.Path, content)
			}
		}
		if kept, _ := afero.ReadFile(fsys, setAside); setAside != "" && !bytes.Equal(kept, content) {
			t.Fatalf("%q was set aside as %q", content, kept)
		}
		testkit.Check(t, j.append([]*Record{{Kind: Change, Seq: 9, Path: "next.md"}}, true))
		if _, again, setAside := replayed(t, fsys); setAside != "" || !slices.Equal(again, append(paths, "next.md")) {
			t.Fatalf("%q has %q, then %q; set aside: %q", content, paths, again, setAside)
		}
	})
}

// The quick decoder takes nothing but an object for a record, and reads each record that can be written just as encoding/json does.
func FuzzJournalLine(f *testing.F) {
	for _, line := range someLines(f) {
		body, _ := checkedBody(line)
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		line := fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(body), body)
		if _, ok := newQuickDecoder().decodeLine(line); ok && !bytes.Contains(body, []byte("{")) && !json.Valid(body) {
			t.Fatalf("%q is taken for a record", body)
		}
		record, ok := decodeLine[Record](line)
		if !ok {
			return
		}
		line, err := encodeLine(nil, record)
		if err != nil {
			return
		}
		got, gotOK := newQuickDecoder().decodeLine(line)
		if want, wantOK := decodeLine[Record](line); !gotOK || !wantOK || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v; want %+v, %v", got, gotOK, want, wantOK)
		}
	})
}
