package spell_test

import (
	"testing"
	"time"

	"github.com/tandem/tandem/internal/spell"
)

func TestTime(t *testing.T) {
	now := time.Date(2026, 3, 10, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for text, want := range map[string]string{
		"90m": "03-10T08:30:00", "1d12h": "03-08T22:00:00", "1w": "03-03T10:00:00", "2 hours ago": "03-10T08:00:00", "0s": "03-10T10:00:00",
		"yesterday": "03-08T22:00:00", "9:30": "03-10T07:30:00", "2026-03-01": "02-28T22:00:00", "2026-03-01 08:00": "03-01T06:00:00",
		"2026-03-01T08:00:05Z": "03-01T08:00:05", "2026-03-01 08:00:05 -0100": "03-01T09:00:05", "2026-03-01t08:00:05.5+01:00": "03-01T07:00:05",
		"": "", "0": "", "5": "", "-2h": "", "1d-2h": "", "999y": "", "2026-13-01": "", "soon": "", "3 dogs": "", "v3": "",
	} {
		got := ""
		if at, ok := spell.Time(text, now); ok {
			got = at.UTC().Format("01-02T15:04:05")
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
