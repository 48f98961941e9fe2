package dashboard

import (
	"fmt"
	"math"
	"strings"
)

// Distance is how far an answer is from the exact one.
type Distance struct {
	// Off is the worst column's relative L2 distance, over the rows that both have.
	Off float64
	// Lost is the share of rows that are lost or spurious.
	Lost float64
}

type pair struct{ answer, exact Row }

// Compare matches the rows of two answers, knowing nothing of the query. A column holds estimates
// if it has a number that the exact column lacks. The others name the row, and rows of one name
// are matched in order.
func Compare(answer, exact []Row) Distance {
	if len(answer) == 0 && len(exact) == 0 {
		return Distance{}
	}
	var estimated, naming []int
	for column := range width(exact) {
		if holdsEstimates(answer, exact, column) {
			estimated = append(estimated, column)
		} else {
			naming = append(naming, column)
		}
	}
	pairs := match(answer, exact, naming)
	distance := Distance{Lost: 1 - float64(len(pairs))/float64(max(len(answer), len(exact)))}
	for _, column := range estimated {
		distance.Off = max(distance.Off, relativeL2(pairs, column))
	}
	return distance
}

func width(rows []Row) int {
	widest := 0
	for _, row := range rows {
		widest = max(widest, len(row))
	}
	return widest
}

func holdsEstimates(answer, exact []Row, column int) bool {
	known := map[Value]bool{}
	for _, row := range exact {
		known[row.at(column)] = true
	}
	for _, row := range answer {
		if value := row.at(column); value.kind == number && !known[value] {
			return true
		}
	}
	return false
}

func match(answer, exact []Row, naming []int) []pair {
	waiting := map[string][]Row{}
	for _, row := range exact {
		name := row.name(naming)
		waiting[name] = append(waiting[name], row)
	}
	var pairs []pair
	for _, row := range answer {
		name := row.name(naming)
		if queue := waiting[name]; len(queue) > 0 {
			pairs = append(pairs, pair{answer: row, exact: queue[0]})
			waiting[name] = queue[1:]
		}
	}
	return pairs
}

func (r Row) name(columns []int) string {
	var name strings.Builder
	for _, column := range columns {
		value := r.at(column)
		fmt.Fprintf(&name, "%d %v %q,", value.kind, value.number, value.label)
	}
	return name.String()
}

// relativeL2 counts NULL as 0, and any distance from a column of zeros as 1.
func relativeL2(pairs []pair, column int) float64 {
	var miss, size float64
	for _, p := range pairs {
		truth := p.exact.at(column).number
		miss = math.Hypot(miss, p.answer.at(column).number-truth)
		size = math.Hypot(size, truth)
	}
	switch {
	case size > 0:
		return miss / size
	case miss > 0:
		return 1
	default:
		return 0
	}
}
