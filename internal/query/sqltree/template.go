package sqltree

import (
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Template is SQL of our own, always a constant in the source. {1}, {2} and so on stand for the
// arguments of Format, and {name} for what a Scope says. No brackets are added around them.
//
// Keywords are in upper case. A lower-case name before a bracket is one of PostgreSQL's own
// functions, and is printed with its schema, so that no function on the search path can take its place.
type Template string

// Scope gives the meaning of the named holes in a template.
type Scope func(name string) SQL

// Format fills in a template that has no named holes.
func Format(template Template, args ...SQL) SQL { return Scope(nil).Format(template, args...) }

// usualSegments is enough for most templates, whose pieces then stay on the stack.
const usualSegments = 24

// Format fills in a template.
func (scope Scope) Format(template Template, args ...SQL) SQL {
	pieces := make([]SQL, 0, usualSegments)
	for _, segment := range compile(template) {
		switch {
		case segment.arg > 0:
			pieces = append(pieces, args[segment.arg-1])
		case segment.name != "":
			pieces = append(pieces, scope(segment.name))
		default:
			pieces = append(pieces, SQL{text: segment.text})
		}
	}
	if len(pieces) == 1 {
		return pieces[0]
	}
	return concat(pieces)
}

// segment is text, the number of an argument, or the name of a hole.
type segment struct {
	text, name string
	arg        int
}

var compiled sync.Map // Template → []segment

func compile(template Template) []segment {
	if known, ok := compiled.Load(template); ok {
		segments, _ := known.([]segment)
		return segments
	}
	var segments []segment
	for rest := string(template); rest != ""; {
		text, after, found := strings.Cut(rest, "{")
		if text != "" {
			segments = append(segments, segment{text: qualify(text)})
		}
		var hole string
		hole, rest, _ = strings.Cut(after, "}")
		if arg, err := strconv.Atoi(hole); err == nil {
			segments = append(segments, segment{arg: arg})
		} else if found {
			segments = append(segments, segment{name: hole})
		}
	}
	compiled.Store(template, segments)
	return segments
}

// syntaxCalls look like functions, but belong to the grammar.
var syntaxCalls = []string{"coalesce", "nullif", "greatest", "least"}

func qualify(text string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(text, "(")
		if !found {
			return out.String() + text
		}
		lead := strings.TrimRightFunc(before, isWordRune)
		name := before[len(lead):]
		out.WriteString(lead)
		if name != "" && !strings.HasSuffix(lead, ".") && !slices.Contains(syntaxCalls, name) {
			out.WriteString("pg_catalog.")
		}
		out.WriteString(name + "(")
		text = after
	}
}
