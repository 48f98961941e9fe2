package rewrite

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

const (
	noError = "0::float8"
	// unknown stands for an unknown half-width inside formulas: greatest and sum skip NULL, but not NaN.
	unknown = "'NaN'::float8"
)

// slope is one term of the linearised error of an expression: the derivative with respect to a
// source of error. The source is a moment of the level's own sample, whose covariances with the
// others are known, or else just a half-width. Half-widths add, which holds for any correlation.
type slope struct {
	moment    moment
	halfWidth string
	// derivative is float8 SQL that can stand as a factor.
	derivative string
}

func within(halfWidth string) []slope {
	if halfWidth == "" {
		return nil
	}
	return []slope{{halfWidth: halfWidth, derivative: "1"}}
}

// times multiplies slopes by a factor.
func (l *level) times(slopes []slope, factor string) []slope {
	return mapDerivatives(slopes, func(derivative string) string { return l.product(derivative, factor) })
}

func (l *level) product(factors ...string) string {
	factors = slices.DeleteFunc(factors, func(factor string) bool { return factor == "1" })
	if len(factors) == 0 {
		return "1"
	}
	return l.bounded(strings.Join(factors, " * "))
}

func mapDerivatives(slopes []slope, change func(string) string) []slope {
	slopes = slices.Clone(slopes)
	for i := range slopes {
		slopes[i].derivative = change(slopes[i].derivative)
	}
	return slopes
}

// sum adds lists of slopes, merging those of one source.
func (l *level) sum(lists ...[]slope) []slope {
	var total []slope
	for _, next := range slices.Concat(lists...) {
		at := slices.IndexFunc(total, func(s slope) bool { return s.moment == next.moment && s.halfWidth == next.halfWidth })
		if at < 0 {
			total = append(total, next)
		} else {
			total[at].derivative = l.sprintf("(%s + %s)", total[at].derivative, next.derivative)
		}
	}
	return total
}

// halfWidth returns the SQL of the error that slopes add up to.
func (l *level) halfWidth(slopes []slope) string {
	var terms []string
	var own []slope
	for _, s := range slopes {
		switch {
		case s.moment.variable != nil:
			own = append(own, s)
		case s.derivative == "1":
			terms = append(terms, s.halfWidth)
		default:
			terms = append(terms, l.sprintf("CASE %[1]s WHEN 0 THEN 0 ELSE nullif(abs(%[2]s) * %[1]s, 'NaN') END", s.halfWidth, s.derivative))
		}
	}
	if own != nil {
		terms = append(terms, l.estimator.halfWidth(l, own))
	}
	if terms == nil {
		return noError
	}
	return l.bounded("(" + strings.Join(terms, " + ") + ")")
}

// allExact returns a condition that holds when no estimate in an expression has any error.
func (l *level) allExact(node *pg.Node) string {
	var conditions []string
	for _, f := range l.estimatesIn(node) {
		conditions = appendNew(conditions, l.halfWidth(f.slopes)+" = 0")
	}
	condition := l.bounded("(" + strings.Join(conditions, " AND ") + ") IS TRUE")
	if anyNode(node, func(node *pg.Node) bool { return node.GetFuncCall().GetOver() != nil }) {
		return "bool_and(" + condition + ") OVER ()"
	}
	return "(" + condition + ")"
}

// exactOrUnknown is the half-width of an expression that has no derivative.
func (l *level) exactOrUnknown(node *pg.Node) string {
	return "CASE WHEN " + l.allExact(node) + " THEN " + noError + " END"
}
