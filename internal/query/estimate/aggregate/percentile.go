package aggregate

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"percentile_cont", "percentile_disc"}, Windows: true,
		Type:       percentileType,
		Check:      checkPercentile,
		FromSample: estimatePercentile,
	})
}

func isDiscrete(c Call) bool { return c.Function == "percentile_disc" }

func percentileType(c Call) uint32 {
	switch {
	case len(c.Direct) != 1 || !IsNumber(c.Direct[0].Type):
		return 0
	case !isDiscrete(c) && IsNumber(c.argType()):
		return pgtype.Float8OID
	}
	return c.argType()
}

func checkPercentile(c Call) error {
	if len(c.Direct) != 1 || len(c.Args) != 1 {
		return fmt.Errorf("%s is called with arguments that are not its usual ones", c.Function)
	}
	if items := itemCalls(c); items != nil {
		for _, item := range items {
			if err := checkPercentile(item); err != nil {
				return err
			}
		}
		return nil
	}
	fraction := c.Direct[0]
	switch p, literal := sqltree.NumberOf(fraction.Expr); {
	case c.ByOperator:
		return fmt.Errorf("%s orders by an operator", c.Function)
	case sqltree.Contains(fraction.Expr, func(node *pg.Node) bool { return sqltree.IsColumn(node) || sqltree.IsSubLink(node) }):
		return fmt.Errorf("the fraction of %s is not a constant", c.Function)
	case literal && (p <= 0 || p >= 1):
		return fmt.Errorf("%s(%v) needs every row: a sample seldom holds the extreme value", c.Function, p)
	case !IsNumber(fraction.Type):
		return fmt.Errorf("%s is estimated only for one fraction at a time, or for an ARRAY of constants over numbers", c.Function)
	}
	return overMagnitudes(c)
}

func fractionOf(c Call) SQL {
	if p, ok := sqltree.NumberOf(c.Direct[0].Expr); ok {
		return sqltree.Float(p)
	}
	// The server's own function returns a fraction that it accepts, and rejects any other.
	return sqltree.Format("(SELECT percentile_cont({1}) WITHIN GROUP (ORDER BY x) FROM (VALUES (0), (1)) AS _ends (x))", sqltree.Expr(c.Direct[0].Expr))
}

// estimatePercentile finds a percentile among the sampled values, each standing for _sf rows, by
// the server's own rule. Its interval is Woodruff's: the values whose ranks lie within the error of
// the rank. It is unknown when that reaches past the last sampled value.
func estimatePercentile(s *Sample, e Estimand) Estimate {
	if items := itemCalls(e.Call); items != nil {
		return estimatePercentiles(s, e, items)
	}
	v := e.Variables[0]
	p := fractionOf(e.Call)
	var order sqltree.Template = "{v}"
	var first, last sqltree.Template = "min({1})", "max({1})"
	if e.Descending {
		order = "{v} DESC NULLS LAST"
		first, last = last, first
	}
	rank := s.Window(0, e.Name+"_rank", v.Format("sum(_sf) FILTER (WHERE {v} IS NOT NULL) OVER (_group ORDER BY {1})", v.Format(order)))
	size := s.GroupWindow(0, e.Name+"_size", sqltree.Format("round({1})", sumOver(v, scaleFactor)))
	// at returns the first value whose rank reaches a position, in which {1} is p and {2} the group's size.
	at := func(suffix string, position sqltree.Template, more ...SQL) SQL {
		reaches := sqltree.Format("{1} >= {2}", rank, sqltree.Format(position, append([]SQL{p, size}, more...)...))
		return s.Carry(e.Name+suffix, first, v.Exact(), reaches)
	}

	var value SQL
	if isDiscrete(e.Call) {
		value = at("_low", "ceil({1} * {2}) - 0.5")
	} else {
		low := at("_low", "floor({1} * ({2} - 1)) + 0.5")
		high := at("_high", "ceil({1} * ({2} - 1)) + 0.5")
		if !IsTime(v.Type) {
			low = Magnitude(low, v.Type)
			high = Magnitude(high, v.Type)
		}
		value = sqltree.Format("(CASE WHEN {1} = {2} THEN {1} ELSE {1} + ({3} - floor({3})) * ({2} - {1}) END)",
			low, high, sqltree.Format("{1} * ({2} - 1)", p, size))
	}
	if !s.Errors || s.Interval.Bound == Hoeffding {
		return Estimate{Value: value, Slopes: Within(Unknown)}
	}

	rowVariance := sqltree.Format("_sf * (_sf - 1)")
	if s.FansOut {
		rowVariance = sqltree.Format("{1} * _siblings", rowVariance)
	}
	// The last term is a continuity correction of half a sampled row.
	rankError := s.GroupWindow(0, e.Name+"_rank_error", sqltree.Format("{1} * sqrt({2} * (1 - {2}) * {3}) + 0.5 * {3} / {4}",
		s.Interval.Textbook, p, sumOver(v, rowVariance), sumOver(v, scaleFactor)))
	below := at("_below", "{1} * {2} - {3}", rankError)
	above := at("_above", "{1} * {2} + {3}", rankError)
	distance := func(to SQL) SQL {
		return sqltree.Format("abs({1} - {2})", Magnitude(to, v.Type), Magnitude(value, v.Type))
	}

	// Ties can fill the whole interval, which proves nothing. It then reaches to the nearest other
	// value: the last before them, or the second of all.
	before := s.Carry(e.Name+"_before", last, v.Exact(), sqltree.Format("{1} < {2} * {3} - {4}", rank, p, size, rankError))
	start := s.Window(0, e.Name+"_start", sqltree.Format("{1} OVER _group", sqltree.Format(first, v.Exact())))
	second := s.Carry(e.Name+"_second", first, v.Exact(), sqltree.Format("{1} <> {2}", v.Exact(), start))
	halfWidth := sqltree.Format(`CASE WHEN {1} > 0 AND {1} < least({2}, 1 - {2}) * {3} AND {4} IS NOT NULL
               THEN coalesce(nullif(greatest({5}, {6}), 0), {7}, {8}) END`,
		rankError, p, size, above, distance(below), distance(above), distance(before), distance(second))
	if v.Profile.IsSure() {
		spread := e.Name + "_spread"
		s.Ranges = append(s.Ranges, Column{spread, sqltree.Format("max({1}) OVER _reachable - min({2}) OVER _reachable", v.Profile.High, v.Profile.Low)})
		halfWidth = sqltree.Format("CASE WHEN {1} = 0 THEN 0 ELSE {2} END", sqltree.Name(spread), halfWidth)
	}
	return Estimate{Value: value, Slopes: s.Margin(e, halfWidth)}
}
