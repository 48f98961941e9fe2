package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
)

// maxWeight keeps products of weights finite.
const maxWeight = 1e12

// parseWeight reads the weight of the thing that what names; none means 1.
func parseWeight(what, text string) (float64, error) {
	weight, err := strconv.ParseFloat(cmp.Or(strings.TrimSpace(text), "1"), 64)
	switch {
	case err == nil && weight < 0:
		return 0, fmt.Errorf("%s has a negative weight; use zero or more", what)
	case err != nil || !(weight <= maxWeight):
		return 0, fmt.Errorf("%s has the weight %q; use a number from 0 to %g", what, text, maxWeight)
	}
	return weight, nil
}

func float8(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) + "::float8" }

// resolveGroupings reads "origin, destination: 3", "()" for no GROUP BY, and "*" for all others.
func (r *resolver) resolveGroupings(ctx context.Context) error {
	if len(r.spec.Groupings) == 0 {
		return nil
	}
	weights := map[alloc.Set]float64{}
	others := 0.0
	for _, text := range r.spec.Groupings {
		what := fmt.Sprintf("the grouping %q", text)
		list, weightText, _ := expr.CutLabel(text)
		weight, err := parseWeight(what, weightText)
		if err != nil {
			return err
		}
		if list == "*" {
			others = weight
			continue
		}
		set, err := r.groupingSet(ctx, list)
		if err != nil {
			return fmt.Errorf("cannot use %s: %w", what, err)
		}
		if _, twice := weights[set]; twice {
			return fmt.Errorf("%s is listed twice; give it one weight", what)
		}
		weights[set] = weight
	}
	for _, set := range alloc.CongressSets(len(r.design.Groups)) {
		if _, listed := weights[set]; !listed {
			weights[set] = others
		}
	}
	for _, set := range slices.Sorted(maps.Keys(weights)) {
		if weights[set] > 0 {
			r.design.Groupings = append(r.design.Groupings, catalog.Grouping{Set: set, Weight: weights[set]})
		}
	}
	if len(r.design.Groupings) == 0 {
		return fmt.Errorf("the weights of the groupings %q are all zero; give at least one a positive weight", r.spec.Groupings)
	}
	return nil
}

func (r *resolver) groupingSet(ctx context.Context, list string) (set alloc.Set, err error) {
	if list == "()" {
		return 0, nil
	}
	if inner, ok := strings.CutPrefix(list, "("); ok {
		if _, err := expr.SplitList(strings.TrimSuffix(inner, ")")); err == nil {
			list = strings.TrimSuffix(inner, ")")
		}
	}
	items, err := expr.SplitList(list)
	if err != nil {
		return 0, err
	}
	for _, item := range items {
		e, _, err := r.compile(ctx, item)
		if err != nil {
			return 0, err
		}
		at := slices.IndexFunc(r.design.Groups, func(g catalog.Expr) bool { return g.SQL == e.SQL })
		if at < 0 {
			at = slices.IndexFunc(r.design.Groups, func(g catalog.Expr) bool { return g.Text == rangesLabel+item || g.Text == periodsLabel+item })
		}
		if at < 0 {
			return 0, fmt.Errorf("%s is not a grouping column; add it to --group-by", item)
		}
		set |= 1 << at
	}
	return set, nil
}

// resolveWeights reads preferences, "origin = 'ATL': 5", and users' own weight vectors.
func (r *resolver) resolveWeights(ctx context.Context) error {
	for _, text := range r.spec.Prefer {
		what := fmt.Sprintf("the preference %q", text)
		condition, weightText, found := expr.CutLabel(text)
		if !found {
			return fmt.Errorf("%s has no weight; write it like \"origin = 'ATL': 5\"", what)
		}
		weight, err := parseWeight(what, weightText)
		if err != nil {
			return err
		}
		rendered, err := r.overGroups(ctx, condition, "a condition", func(t catalog.Type) bool { return t.SQL == "boolean" })
		if err != nil {
			return fmt.Errorf("cannot use %s: %w", what, err)
		}
		r.emphasize(text, fmt.Sprintf("CASE WHEN %s THEN %s ELSE 1 END", rendered, float8(weight)))
	}
	for _, text := range r.spec.Weights {
		rendered, err := r.overGroups(ctx, text, "a number", catalog.Type.Numeric)
		if err != nil {
			return fmt.Errorf("cannot use the weight %s: %w", text, err)
		}
		r.design.Weights = append(r.design.Weights, weightExpr(text, rendered))
	}
	return nil
}

func (r *resolver) emphasize(label, sql string) {
	r.design.Emphasis = append(r.design.Emphasis, weightExpr(label, sql))
}

func weightExpr(label, sql string) catalog.Expr {
	return catalog.Expr{Text: label, SQL: "(" + sql + ")::float8", Type: catalog.Type{SQL: "double precision"}}
}

// overGroups renders an expression of the given kind for the GID table, where a grouping
// column goes by its own name and a grouping expression by its _g column.
func (r *resolver) overGroups(ctx context.Context, text, kind string, fits func(catalog.Type) bool) (string, error) {
	e, _, err := r.compile(ctx, text)
	if err != nil {
		return "", err
	}
	if !fits(e.Type) {
		return "", fmt.Errorf("it is %s, where %s is needed", e.Type.SQL, kind)
	}
	var columns []string
	for i, group := range r.design.Groups {
		name := pgsql.Ident(group.Column)
		if group.Column == "" {
			name = catalog.GroupColumn(i)
			if e.SQL, err = expr.Replace(e.SQL, group.SQL, name); err != nil {
				return "", err
			}
		}
		columns = append(columns, "NULL::"+group.Type.Declaration()+" AS "+name)
	}
	_, err = r.tx.Exec(ctx, fmt.Sprintf("SELECT %s FROM (SELECT %s) AS g WHERE false", e.SQL, strings.Join(columns, ", ")))
	if pgsql.Code(err) == pgerrcode.UndefinedColumn {
		return "", errors.New("it may use only the grouping columns, because a stratum has one weight; add the column to --group-by")
	}
	return e.SQL, err
}
