package where

import (
	"regexp"
	"strings"
	"sync"
	"time"
)

// date is a moment, or the day, month or year that starts at it.
type date struct {
	time.Time
	// period is the layout that spells no more of it than was written, or "" for a moment.
	period string
}

// compare takes a moment for equal to the day that it is in, as its own zone sees it.
func (d date) compare(other date) int {
	period := d.period
	if period == "" || other.period != "" && len(other.period) < len(period) {
		period = other.period
	}
	if period == "" {
		return d.Compare(other.Time)
	}
	return strings.Compare(d.Format(period), other.Format(period))
}

func dateOf(value any) (date, bool) {
	switch v := value.(type) {
	case date:
		return v, true
	case time.Time:
		return date{Time: v}, true
	case string:
		return parseDate(v)
	}
	return date{}, false
}

// dated returns text as a time if it is one, and any other value as it is.
func dated(value any) any {
	if d, ok := dateOf(value); ok {
		return d.Time
	}
	return value
}

// periodOf reads what is a date only beside another: a year, a month, or a day without separators.
func periodOf(value any) (date, bool) {
	for layout, period := range map[string]string{"2006": "2006", "2006-01": "2006-01", "January 2006": "2006-01", "20060102": time.DateOnly} {
		if at, err := time.Parse(layout, Text(value)); err == nil {
			return date{at, period}, true
		}
	}
	return date{}, false
}

var (
	// dayLayouts leave out 1/2/2026, which is two different days.
	dayLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "Jan 2 2006", "January 2 2006", "2 Jan 2006", "2 January 2006", "2-Jan-2006", "2006年1月2日",
	}
	clockLayouts = []string{"15:04:05", "15:04", "3:04 PM", "3:04PM", "3:04:05 PM"}
	zoneLayouts  = []string{"", "Z07:00", " Z07:00", "Z0700", " Z0700", "Z07", " Z07", " -0700 MST"}
	// zoneNames are those that mail and RSS allow. Others mean different places to different people.
	zoneNames = map[string]int{"UTC": 0, "UT": 0, "GMT": 0, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

	ornaments = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(\d)(?:st|nd|rd|th)\b|,| at\b|\b(sep)t\b\.?|\b([a-z]{3})\.`)
	})
	clockStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[Tt ] ?\d\d?:\d\d`) })
)

// parseDate reads a day, with or without a time. Without a zone it is in this machine's.
func parseDate(text string) (date, bool) {
	const shortest, longest = len("1.1.2026"), 48
	text = strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(text), "[["), "]]") // a link to a daily note
	if len(text) < shortest || len(text) > longest || !hasYear(text) || !startsAsDate(text) {
		return date{}, false
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return date{Time: at}, true
	} else if at, err = time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return date{at, time.DateOnly}, true
	}
	day, clock := ornaments().ReplaceAllString(text, "$1$2$3"), ""
	if at := clockStart().FindStringIndex(day); at != nil {
		day, clock = day[:at[0]], strings.ToUpper(strings.TrimSpace(day[at[0]+1:]))
	}
	for _, layout := range dayLayouts {
		if at, err := time.ParseInLocation(layout, day, time.Local); err == nil && clock == "" {
			return date{at, time.DateOnly}, true
		} else if err == nil {
			return withClock(at.Format(time.DateOnly), clock)
		}
	}
	return date{}, false
}

// startsAsDate spares the layouts to most text that only has a number in it, such as file names.
func startsAsDate(text string) bool {
	const names = " jan feb mar apr may jun jul aug sep oct nov dec mon tue wed thu fri sat sun"
	return text[0] >= '0' && text[0] <= '9' || len(text) > 3 && strings.Contains(names, " "+strings.ToLower(text[:3]))
}

func hasYear(text string) bool {
	digits := 0
	for i := 0; i < len(text) && digits < 4; i++ {
		if digits++; text[i] < '0' || text[i] > '9' {
			digits = 0
		}
	}
	return digits == 4
}

func withClock(day, clock string) (date, bool) {
	place := time.Local
	if space := strings.LastIndexByte(clock, ' '); space > 0 && !strings.ContainsAny(clock, "+-") {
		if hours, ok := zoneNames[clock[space+1:]]; ok {
			clock, place = clock[:space], time.FixedZone("", hours*60*60)
		}
	}
	for _, layout := range clockLayouts {
		for _, zone := range zoneLayouts {
			if at, err := time.ParseInLocation(time.DateOnly+" "+layout+zone, day+" "+clock, place); err == nil {
				return date{Time: at}, true
			}
		}
	}
	return date{}, false
}
