package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
)

const (
	rangesLabel  = "ranges of "
	periodsLabel = "periods of "
	maxRanges    = 50
)

var timeTypes = []string{"date", "timestamp without time zone", "timestamp with time zone"}

// valueRange holds values from low up to, but not including, high. An empty end is open.
type valueRange struct {
	low, high string
	weight    float64
}

func (v valueRange) String() string { return v.low + ".." + v.high }

// resolveRanges reads "distance: ..500, 500..1500 = 2, 1500.." (paper §8). Values that no range
// holds form one more group, of weight 1.
func (r *resolver) resolveRanges(ctx context.Context) error {
	for _, text := range r.spec.Ranges {
		if err := r.addRanges(ctx, text); err != nil {
			return fmt.Errorf("cannot use the ranges %q: %w", text, err)
		}
	}
	return nil
}

func (r *resolver) addRanges(ctx context.Context, text string) error {
	subject, list, _ := expr.CutLabel(text)
	ranges, err := parseRanges(list)
	if err != nil {
		return err
	}
	e, _, err := r.compile(ctx, subject)
	if err != nil {
		return err
	}
	base := e.Type.Base()
	if !e.Type.Numeric() && !slices.Contains(timeTypes, base) {
		return fmt.Errorf("%s is %s, and ranges need a number or a date", subject, e.Type.SQL)
	}
	if err := r.checkDisjoint(ctx, ranges, base); err != nil {
		return err
	}
	var cases, weights string
	for i, v := range ranges {
		var tests []string
		if v.low != "" {
			tests = append(tests, fmt.Sprintf("(%s) >= %s", e.Text, pgsql.Literal(v.low)))
		}
		if v.high != "" {
			tests = append(tests, fmt.Sprintf("(%s) < %s", e.Text, pgsql.Literal(v.high)))
		}
		cases += fmt.Sprintf(" WHEN %s THEN %d", strings.Join(tests, " AND "), i+1)
		weights += fmt.Sprintf(" WHEN %d THEN %s", i+1, float8(v.weight))
	}
	r.emphasize(text, "CASE "+catalog.GroupColumn(len(r.design.Groups))+weights+" ELSE 1 END")
	return r.addGroup(ctx, rangesLabel+subject, "CASE"+cases+" END")
}

func parseRanges(list string) ([]valueRange, error) {
	var ranges []valueRange
	for item := range strings.SplitSeq(list, ",") {
		bounds, weightText, _ := strings.Cut(item, "=")
		low, high, found := strings.Cut(bounds, "..")
		v := valueRange{low: strings.Trim(low, " '"), high: strings.Trim(high, " '")}
		if !found || v.low+v.high == "" {
			return nil, fmt.Errorf(`%q is not a range; write them like "distance: ..500, 500..1500 = 2, 1500.."`, strings.TrimSpace(item))
		}
		var err error
		if v.weight, err = parseWeight("the range "+v.String(), weightText); err != nil {
			return nil, err
		}
		ranges = append(ranges, v)
	}
	switch {
	case len(ranges) > maxRanges:
		return nil, fmt.Errorf("%d ranges are more than the limit of %d; group by width_bucket() or date_bin() instead", len(ranges), maxRanges)
	case !slices.ContainsFunc(ranges, func(v valueRange) bool { return v.weight > 0 }):
		return nil, errors.New("their weights are all zero; give at least one a positive weight")
	}
	return ranges, nil
}

// checkDisjoint has the server compare the bounds, as values of their type.
func (r *resolver) checkDisjoint(ctx context.Context, ranges []valueRange, valueType string) error {
	var lows, highs []string
	for _, v := range ranges {
		lows = append(lows, v.low)
		highs = append(highs, v.high)
	}
	var pair []int
	if err := r.tx.QueryRow(ctx, fmt.Sprintf(`
		WITH r AS (SELECT nullif(low, '')::%s AS low, nullif(high, '')::%[1]s AS high, place::int - 1 AS place
		           FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS r (low, high, place))
		SELECT min(ARRAY[a.place, b.place]) FROM r a, r b
		WHERE a.place = b.place AND a.low >= a.high
		   OR a.place < b.place AND (a.low >= b.high OR b.low >= a.high) IS NOT TRUE`, valueType), lows, highs).Scan(&pair); err != nil {
		return err
	}
	switch {
	case pair == nil:
		return nil
	case pair[0] == pair[1]:
		return fmt.Errorf("the range %s is empty; put its lower bound first", ranges[pair[0]])
	}
	return fmt.Errorf("the ranges %s and %s overlap; let one end where the other begins", ranges[pair[0]], ranges[pair[1]])
}

// resolveRecency reads "departed: 90 days". It groups by periods of that length and halves the
// weight for each one back from the newest that has begun, so the weights move as data arrives.
func (r *resolver) resolveRecency(ctx context.Context) error {
	if r.spec.Recency == "" {
		return nil
	}
	subject, interval, _ := expr.CutLabel(r.spec.Recency)
	e, _, err := r.compile(ctx, subject)
	if err != nil {
		return fmt.Errorf("cannot weigh by the recency of %s: %w", subject, err)
	}
	if !slices.Contains(timeTypes, e.Type.Base()) {
		return fmt.Errorf("cannot weigh by the recency of %s: it is %s, not a date or a timestamp", subject, e.Type.SQL)
	}
	var seconds int64
	if err := r.tx.QueryRow(ctx, "SELECT extract(epoch FROM $1::text::interval)::bigint", cmp.Or(interval, "0")).Scan(&seconds); err != nil || seconds < 1 {
		return fmt.Errorf(`the recency %q needs an interval of a second or more; write it like "departed: 90 days"`, r.spec.Recency)
	}
	value := "(" + e.Text + ")"
	if e.Type.Base() == "date" {
		value += "::timestamp"
	}
	// 64 halvings are as good as any more, and keep the arithmetic finite.
	start := "extract(epoch FROM " + catalog.GroupColumn(len(r.design.Groups)) + ")::float8"
	newest := fmt.Sprintf("coalesce(max(%s) FILTER (WHERE abs(%[1]s) < 'Infinity' AND %[1]s <= extract(epoch FROM now())) OVER (), 0)", start)
	r.emphasize(r.spec.Recency, fmt.Sprintf("power(0.5::float8, greatest(0, least(64, (%s - %s) / %d)))", newest, start, seconds))
	return r.addGroup(ctx, periodsLabel+subject, fmt.Sprintf("pg_catalog.date_bin('%d seconds', %s, '2001-01-01')", seconds, value))
}
