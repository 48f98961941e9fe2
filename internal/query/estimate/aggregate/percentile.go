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

// fractionOf returns a percentile's fraction as a group reads it.
func (s *Sample) fractionOf(e Estimand) SQL {
	fraction := e.Direct[0].Expr
	if p, ok := sqltree.NumberOf(withoutFloatCast(fraction)); ok && p > 0 && p < 1 {
		return sqltree.Float(p)
	}
	// The server's own function returns a fraction that it accepts, and rejects any other.
	name := sqltree.Name(e.Name + "_fraction")
	s.Rankings = append(s.Rankings, sqltree.Format("(SELECT percentile_cont({1}) WITHIN GROUP (ORDER BY x) AS {2} FROM (VALUES (0), (1)) AS _ends (x)) AS {3}",
		sqltree.Expr(fraction), name, sqltree.Name(e.Name+"_checked")))
	return name
}

// estimatePercentile finds a percentile among the sampled values, each standing for _sf rows, by
// the server's own rule. Its interval is Woodruff's: the values whose ranks lie within the error of
// the rank. It is unknown when that reaches past the last sampled value.
func estimatePercentile(s *Sample, e Estimand) Estimate {
	if items := itemCalls(e.Call); items != nil {
		return estimatePercentiles(s, e, items)
	}
	v := e.Variables[0]
	p := s.fractionOf(e)
	ranked := s.rank(v, e.Descending)
	size := ranked.Format("round({size})")
	// at returns the value that covers a position, in which {1} is p and {2} the group's size.
	at := func(position sqltree.Template, more ...SQL) SQL {
		return ranked.Format("({sorted}[width_bucket({1}, {starts})])", sqltree.Format(position, append([]SQL{p, size}, more...)...))
	}

	var value SQL
	if isDiscrete(e.Call) {
		value = at("abs(ceil({1} * {2}) - 0.5)")
	} else {
		low := at("floor({1} * ({2} - 1)) + 0.5")
		high := at("ceil({1} * ({2} - 1)) + 0.5")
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

	if s.FansOut {
		s.gather(v, "rank_weight", "sum(_sf * (_sf - 1) * _siblings)")
	} else {
		s.gather(v, "rank_weight", "sum(_sf * (_sf - 1))")
	}
	// The last term is a continuity correction of half a sampled row.
	rankError := ranked.Format("({1} * sqrt({2} * (1 - {2}) * {rank_weight}) + 0.5 * {rank_weight} / {size})", s.Interval.Textbook, p)
	if !s.Unseen.IsZero() {
		s.gather(v, "top_rows", "max(_siblings - 1)")
		rankError = v.Format("({1} + {top_rows} * {2})", rankError, s.Unseen)
	}
	below := at("{1} * {2} - {3}", rankError)
	above := at("{1} * {2} + {3}", rankError)
	distance := func(to SQL) SQL {
		return sqltree.Format("abs({1} - {2})", Magnitude(to, v.Type), Magnitude(value, v.Type))
	}

	// Ties can fill the whole interval, which proves nothing. It then reaches to the nearest other
	// value: the last before them, or the second of all.
	other := ranked.Format("coalesce({sorted}[array_position({sorted}, {1}) - 1], (array_remove({sorted}, {sorted}[1]))[1])", below)
	halfWidth := sqltree.Format(`CASE WHEN {1} > 0 AND {1} < least({2}, 1 - {2}) * {3}
               THEN coalesce(nullif(greatest({4}, {5}), 0), {6}) END`,
		rankError, p, size, distance(below), distance(above), distance(other))
	if v.Profile.IsSure() {
		spread := e.Name + "_spread"
		s.Ranges = append(s.Ranges, Column{spread, sqltree.Format("max({1}) OVER _reachable - min({2}) OVER _reachable", v.Profile.High, v.Profile.Low)})
		halfWidth = sqltree.Format("CASE WHEN {1} = 0 THEN 0 ELSE {2} END", sqltree.Name(spread), halfWidth)
	}
	return Estimate{Value: value, Slopes: s.Margin(e, halfWidth)}
}
