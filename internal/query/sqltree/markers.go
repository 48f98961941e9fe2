package sqltree

import (
	"math/rand/v2"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// While a tree is printed, a marker stands in each of its holes: a parameter for an expression, a
// table for an item of FROM, and a query of such a table for a query. Each has a number of ten
// digits, which is firstMarker and the index of its piece.

const (
	markerDigits = 10
	// maxMarkers leaves the first four digits the same in all markers.
	maxMarkers = 1_000_000
)

var (
	firstMarker = (1000 + rand.IntN(1000)) * maxMarkers
	markerStart = "$" + strconv.Itoa(firstMarker/maxMarkers)
)

// What a marker is printed after, if it is no expression.
const (
	itemLead  = "item"
	queryLead = "query"
)

// mark returns a node of the same sort as the given one that stands for sql.
func (p *parts) mark(node *pg.Node, sql SQL) *pg.Node {
	number := firstMarker + len(p.pieces)
	table := func(lead string) *pg.Node {
		name := lead + "$" + strconv.Itoa(number)
		return Table("", name, name)
	}
	var marker *pg.Node
	switch {
	case node.GetSelectStmt() != nil:
		marker = SelectNode(Select(nil, []*pg.Node{table(queryLead)}))
	case node.GetRangeVar() != nil || node.GetRangeSubselect() != nil:
		marker = table(itemLead)
	default:
		marker = pg.MakeParamRefNode(int32(number), -1)
		sql = asOperand(sql)
	}
	p.pieces = append(p.pieces, sql)
	p.markers++
	p.size = min(p.size+sql.size(), MaxPrinted+1)
	return marker
}

// fill returns a tree's printed text with pieces in place of its markers. It reports false if it
// finds more than the tree has: a string or a name of the user's then looks like one.
func (p *parts) fill(text string) ([]SQL, bool) {
	var filled []SQL
	for from := 0; ; {
		at := strings.Index(text[from:], markerStart)
		if at < 0 {
			return append(filled, SQL{text: text}), len(filled) == 2*p.markers
		}
		at += from
		end := min(at+1+markerDigits, len(text))
		number, _ := strconv.Atoi(text[at+1 : end])
		index := number - firstMarker
		if index < 0 || index >= len(p.pieces) {
			from = at + 1
			continue
		}
		before, after := text[:at], text[end:]
		for _, lead := range []string{`SELECT FROM "` + queryLead, `"` + itemLead} {
			if cut, ok := strings.CutSuffix(before, lead); ok {
				before, after = cut, strings.TrimPrefix(after, `"`)
			}
		}
		filled = append(filled, SQL{text: before}, p.pieces[index])
		text = after
		from = 0
	}
}

// countMarkers is for a tree that was cut out of another.
func countMarkers(tree *pg.Node) (count int) {
	Walk(tree, func(node *pg.Node) bool {
		name := node.GetRangeVar().GetRelname()
		if int(node.GetParamRef().GetNumber())/maxMarkers == firstMarker/maxMarkers ||
			strings.HasPrefix(name, itemLead+markerStart) || strings.HasPrefix(name, queryLead+markerStart) {
			count++
		}
		return true
	})
	return count
}
