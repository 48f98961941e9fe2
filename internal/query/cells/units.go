package cells

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"congressd/internal/pg/catalog"
)

// unit is a unit of date_trunc. Each from minute to day, and from month on, divides the next.
type unit int

const (
	// instant stands for a second or less, and for what is not understood.
	instant unit = iota
	minute
	hour
	day
	week
	month
	quarter
	year
	// always is for what does not depend on the time.
	always
)

func (u unit) String() string {
	return [...]string{"microseconds", "minute", "hour", "day", "week", "month", "quarter", "year", "millennium"}[u]
}

// spans reports whether each bucket of a grain lies within one such unit, if no zone shifts it.
func (u unit) spans(grain catalog.Grain) bool {
	return [...]time.Duration{0, time.Minute, time.Hour, 24 * time.Hour}[min(u, day)] >= grain.Duration()
}

// finer returns the largest unit within which both stay the same.
func finer(a, b unit) unit {
	if min(a, b) == week && a != b && max(a, b) != always {
		return day
	}
	return min(a, b)
}

// fields gives the unit within which a field of extract or date_trunc stays the same.
var fields = map[string]unit{
	"minute": minute, "hour": hour, "day": day, "dow": day, "isodow": day, "doy": day, "week": week, "isoyear": week,
	"month": month, "quarter": quarter, "year": year, "decade": year, "century": year, "millennium": year,
}

func fieldUnit(field string) unit { return fields[strings.TrimSuffix(strings.ToLower(field), "s")] }

type pattern struct {
	text string
	unit unit
}

// patterns are those of to_char that show no second and no zone, each before any that it starts
// with. The last three only modify another.
var patterns = []pattern{
	{"HH24", hour}, {"HH12", hour}, {"HH", hour}, {"AM", hour}, {"PM", hour}, {"MI", minute},
	{"MONTH", month}, {"MON", month}, {"MM", month}, {"RM", month}, {"Q", quarter},
	{"YYYY", year}, {"YYY", year}, {"YY", year}, {"Y", year}, {"CC", year},
	{"IYYY", week}, {"IYY", week}, {"IY", week}, {"IW", week}, {"IDDD", day}, {"ID", day},
	{"DAY", day}, {"DDD", day}, {"DD", day}, {"DY", day}, {"D", day}, {"WW", day}, {"W", day},
	{"FM", always}, {"TM", always}, {"TH", always},
}

// formatUnit returns a unit within which the result of to_char stays the same. A pattern counts only
// in the spellings that the server knows, since it reads the letters of any other one by one.
func formatUnit(format string) unit {
	if strings.Contains(format, `\`) {
		return instant
	}
	found := always
	for rest := format; rest != ""; {
		at := slices.IndexFunc(patterns, func(p pattern) bool { return p.starts(rest) })
		switch {
		case at >= 0:
			found = finer(found, patterns[at].unit)
			rest = rest[len(patterns[at].text):]
		case rest[0] == '"':
			_, rest, _ = strings.Cut(rest[1:], `"`)
		case unicode.IsLetter(rune(rest[0])) && rest[0] <= unicode.MaxASCII:
			return instant
		default:
			rest = rest[1:]
		}
	}
	return found
}

func (p pattern) starts(format string) bool {
	lower := strings.ToLower(p.text)
	isName := slices.Contains([]string{"MONTH", "MON", "DAY", "DY"}, p.text)
	return strings.HasPrefix(format, p.text) || strings.HasPrefix(format, lower) || isName && strings.HasPrefix(format, p.text[:1]+lower[1:])
}
