package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

type slope = aggregate.Slope

// NoError is the half-width of an exact value.
var NoError = sqltree.Format("0::float8")

// times multiplies slopes by a factor.
func times(slopes []slope, factor SQL) []slope {
	slopes = slices.Clone(slopes)
	for i := range slopes {
		slopes[i].Derivative = product(slopes[i].Derivative, factor)
	}
	return slopes
}

func product(factors ...SQL) SQL {
	factors = slices.DeleteFunc(factors, func(factor SQL) bool { return factor == aggregate.One })
	return sqltree.Join(" * ", factors).Or(aggregate.One)
}

func sameSource(a, b slope) bool { return a.Moment == b.Moment && a.HalfWidth == b.HalfWidth }

// add adds lists of slopes, merging those of one source.
func add(lists ...[]slope) []slope {
	var total []slope
	for _, next := range slices.Concat(lists...) {
		if at := slices.IndexFunc(total, func(s slope) bool { return sameSource(s, next) }); at >= 0 {
			total[at].Derivative = sqltree.Format("({1} + {2})", total[at].Derivative, next.Derivative)
		} else {
			total = append(total, next)
		}
	}
	return total
}

// halfWidth returns the error that slopes add up to.
func (p *propagator) halfWidth(slopes []slope) SQL {
	var terms []SQL
	var ofMoments []slope
	for _, s := range slopes {
		switch {
		case s.Moment.Variable != nil:
			ofMoments = append(ofMoments, s)
		case s.Derivative == aggregate.One:
			terms = append(terms, s.HalfWidth)
		default:
			terms = append(terms, sqltree.Format("CASE {1} WHEN 0 THEN 0 ELSE nullif(abs({2}) * {1}, 'NaN') END", s.HalfWidth, s.Derivative))
		}
	}
	if ofMoments != nil {
		terms = append(terms, p.ofMoments(ofMoments))
	}
	if terms == nil {
		return NoError
	}
	return sqltree.Format("({1})", sqltree.Join(" + ", terms))
}

// orUnknown returns the error that slopes add up to, as a term that greatest and sum do not skip.
func (p *propagator) orUnknown(slopes []slope) SQL {
	return sqltree.Format("coalesce({1}, {2})", p.halfWidth(slopes), aggregate.Unknown)
}

// allExact returns a condition that holds when no estimate in an expression has any error.
func (p *propagator) allExact(node *pg.Node) SQL {
	var conditions []SQL
	for _, estimate := range p.estimatesIn(node) {
		conditions = append(conditions, sqltree.Format("{1} = 0", p.halfWidth(estimate.slopes)))
	}
	if sqltree.Contains(node, sqltree.IsWindow) {
		return sqltree.Format("bool_and(({1}) IS TRUE) OVER ()", sqltree.Join(" AND ", conditions))
	}
	return sqltree.Format("(({1}) IS TRUE)", sqltree.Join(" AND ", conditions))
}

// exactOrUnknown returns the slopes of an expression that has no derivative.
func (p *propagator) exactOrUnknown(node *pg.Node) []slope {
	return aggregate.Within(sqltree.Format("CASE WHEN {1} THEN {2} END", p.allExact(node), NoError))
}
