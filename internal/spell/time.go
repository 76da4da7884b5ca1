package spell

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

const day = 24 * time.Hour

var longUnits = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d+(?:\.\d+)?)([dwy])(.*)$`) })

// Duration is time.ParseDuration with days, weeks and years, as in 30d or 1d12h.
func Duration(text string) (_ time.Duration, ok bool) {
	parts := longUnits().FindStringSubmatch(text)
	if parts == nil {
		d, err := time.ParseDuration(text)
		return d, err == nil
	}
	var rest time.Duration
	if parts[3] != "" {
		if rest, ok = Duration(parts[3]); !ok || rest < 0 {
			return 0, false
		}
	}
	count, _ := strconv.ParseFloat(parts[1], 64)
	total := count*float64(map[string]time.Duration{"d": day, "w": 7 * day, "y": 365 * day}[parts[2]]) + float64(rest)
	return time.Duration(total), total < math.MaxInt64
}

var unitWords = map[string]string{
	"sec": "s", "second": "s", "min": "m", "minute": "m", "hour": "h", "day": "d", "week": "w", "year": "y",
}

// Time reads a moment: a date with or without a time, a time of day, or how long
// ago. Without a zone it is in that of now.
func Time(text string, now time.Time) (_ time.Time, ok bool) {
	text = strings.TrimSpace(text)
	midnight := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, now.Location())
	switch strings.ToLower(text) {
	case "now":
		return now, true
	case "today":
		return midnight, true
	case "yesterday":
		return midnight.AddDate(0, 0, -1), true
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05 Z0700", "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.ParseInLocation(layout, strings.Replace(strings.ToUpper(text), " ", "T", 1), now.Location()); err == nil {
			return at, true
		}
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		if at, err := time.Parse(layout, text); err == nil {
			return time.Date(now.Year(), now.Month(), now.Day(), at.Hour(), at.Minute(), at.Second(), at.Nanosecond(), now.Location()), true
		}
	}
	age := strings.TrimSuffix(strings.ToLower(text), " ago")
	if count, word, spaced := strings.Cut(age, " "); spaced && unitWords[strings.TrimSuffix(word, "s")] != "" {
		age = count + unitWords[strings.TrimSuffix(word, "s")]
	}
	d, ok := Duration(age)
	return now.Add(-d), ok && d >= 0 && age != "0"
}
