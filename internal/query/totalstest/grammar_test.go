package totalstest

import (
	_ "embed"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"time"
)

//go:embed testdata/grammar.txt
var grammarText string

var (
	reference = regexp.MustCompile(`\{(\w+)(#\d)?\}`)
	typeGuard = regexp.MustCompile(`^\[([a-z ]+)\] `)
)

// grammar has each rule's choices.
type grammar map[string][]string

// readGrammar returns the rules for a time column of one type.
func readGrammar(timeType string) grammar {
	rules := grammar{}
	var name string
	for line := range strings.Lines(grammarText) {
		choice := strings.TrimSpace(line)
		guard := typeGuard.FindStringSubmatch(choice)
		switch {
		case choice == "" || strings.HasPrefix(line, "#"):
		case !strings.HasPrefix(line, " "):
			name = strings.TrimSuffix(choice, ":")
		case guard == nil:
			rules[name] = append(rules[name], strings.TrimPrefix(choice, "(none)"))
		case slices.Contains(strings.Fields(guard[1]), timeType):
			rules[name] = append(rules[name], strings.TrimPrefix(choice, guard[0]))
		}
	}
	return rules
}

func (g grammar) families() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(g)), func(name string) bool { return name != strings.ToUpper(name) })
}

// trial is a query and the session that asks it.
type trial struct {
	sql             string
	params          [][]byte
	zone, dateStyle string
}

func (q trial) rigor() rigor {
	return rigor{ordered: strings.HasSuffix(q.sql, "-- ordered"), anyScale: strings.Contains(q.sql, "amount")}
}

func (q trial) String() string {
	text := fmt.Sprintf("SET TimeZone = '%s'; SET DateStyle = '%s';\n%s", q.zone, q.dateStyle, q.sql)
	if q.params != nil {
		text += fmt.Sprintf("\nwith the parameters %q", q.params)
	}
	return text
}

// expansion is one query in the making.
type expansion struct {
	rules     grammar
	random    *rand.Rand
	zone      string
	low, high time.Time
	fixed     map[string]string
	params    [][]byte
}

// draw makes a query from a template, for a session in a zone, with ranges that end near some slots.
func (g grammar) draw(random *rand.Rand, template, zone string, slots []time.Time) trial {
	e := &expansion{rules: g, random: random, zone: zone, fixed: map[string]string{}}
	e.low = nearSlot(random, slots)
	e.high = nearSlot(random, slots)
	if e.high.Before(e.low) {
		e.low, e.high = e.high, e.low
	}
	sql := e.expand(template)
	return trial{sql: sql, params: e.params, zone: zone, dateStyle: e.rule("date_style")}
}

// nearSlot returns a time on the edge of a bucket of some grain, just beside one, or well inside.
func nearSlot(random *rand.Rand, slots []time.Time) time.Time {
	slot := oneOf(random, slots)
	return oneOf(random, []time.Time{
		slot, slot, slot.Truncate(time.Hour), slot.Add(-time.Microsecond), slot.Add(time.Microsecond),
		slot.Add(time.Minute), slot.Add(450 * time.Second),
	})
}

func oneOf[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

func (e *expansion) expand(template string) string {
	return reference.ReplaceAllStringFunc(template, func(whole string) string {
		parts := reference.FindStringSubmatch(whole)
		if parts[2] == "" {
			return e.rule(parts[1])
		}
		if _, chosen := e.fixed[whole]; !chosen {
			e.fixed[whole] = e.rule(parts[1])
		}
		return e.fixed[whole]
	})
}

func (e *expansion) rule(name string) string {
	const day = 24 * time.Hour
	switch name {
	case "local":
		return e.zone
	case "low":
		return e.instant(e.low)
	case "high":
		return e.instant(e.high)
	case "early":
		return "'" + e.low.Truncate(day).Format(time.RFC3339) + "'"
	case "late":
		return "'" + e.high.Truncate(day).Add(day).Format(time.RFC3339) + "'"
	}
	if e.rules[name] == nil {
		panic("the grammar has no rule " + name)
	}
	return e.expand(oneOf(e.random, e.rules[name]))
}

// instant writes a time as a constant or a parameter, of any type or of none, with a zone or without.
func (e *expansion) instant(at time.Time) string {
	text := at.Format("2006-01-02 15:04:05.999999") + oneOf(e.random, []string{"+00", "+00", ""})
	cast := oneOf(e.random, []string{"", "", "", "::timestamptz", "::timestamp", "::date"})
	if e.random.IntN(3) > 0 {
		return "'" + text + "'" + cast
	}
	e.params = append(e.params, []byte(text))
	return fmt.Sprintf("$%d%s", len(e.params), cast)
}
