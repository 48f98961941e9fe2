// Package design checks what a user asks for against the table, and turns it into a
// catalog.Design.
//
// The server does the judging. Each expression is tried on an empty copy of the table's columns,
// in a transaction that is always rolled back, and comes back in the server's own rendering. So
// Resolve changes nothing, reads no row of the table, and needs no congress schema.
package design

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
)

// Resolve returns a sample that is not yet stored: its name, table, Spec and Design.
func Resolve(ctx context.Context, conn *pgx.Conn, spec catalog.Spec) (*catalog.Sample, error) {
	return Again(ctx, conn, &catalog.Sample{}, spec)
}

// Again resolves a Spec for a stored sample, against its table as that is now. Pass s.Spec to
// follow DDL, renames included, or another Spec to redefine the sample. The result keeps the
// sample's ID, name and table, and sample.Build stores it.
func Again(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, spec catalog.Spec) (*catalog.Sample, error) {
	if err := Check(spec); err != nil {
		return nil, err
	}
	tx, err := pgsql.Begin(ctx, conn, pgx.ReadCommitted, "SET LOCAL jit = off")
	if err != nil {
		return nil, err
	}
	defer pgsql.Rollback(ctx, tx)

	r := &resolver{tx: tx, previous: s, spec: spec, used: map[string]bool{}}
	r.redefines = s.ID == 0 || !reflect.DeepEqual(spec, s.Spec)
	for _, step := range []func(context.Context) error{
		r.pinSettings, r.findTable, r.followRenames, r.followLabels, r.resolveJoins, r.createProbe, r.resolveJoinColumns,
		r.resolveGroups, r.resolveRanges, r.resolveRecency, r.resolveMeasures, r.resolveNamedMoments,
		r.resolveGroupings, r.resolveWeights, r.resolveKey, r.resolveTime, r.resolveSets, r.resolveUnits, r.resolveColumns,
		r.resolveMoments, r.resolveSetMeasures, r.resolveOutliers, r.resolveReserve, r.resolveMaintenance, r.resolveSettings, r.resolveLabels,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return r.sample()
}

// resolver carries one Spec through the steps of Again.
type resolver struct {
	tx       pgx.Tx
	previous *catalog.Sample // zero for a new sample
	spec     catalog.Spec
	design   catalog.Design
	// redefines is set unless spec is the one that the sample already has.
	redefines bool
	// session has the connection's own values of allSettings.
	session map[string]string

	table      *relation
	dimensions []*relation
	// available holds every column of the table and its dimensions; used marks those to store.
	available []catalog.Column
	used      map[string]bool
	// totalledColumns has the columns that each of design.Totalled reads.
	totalledColumns [][]string

	probeSchema string
	probes      int
}

func (r *resolver) sample() (*catalog.Sample, error) {
	s := *r.previous
	s.Table = r.table.Relation
	s.Spec = r.spec
	s.Design = r.design
	s.Dimensions = nil
	for _, dimension := range r.dimensions {
		s.Dimensions = append(s.Dimensions, dimension.Relation)
	}
	s.Design.Strategy = cmp.Or(r.spec.Strategy, catalog.Congress)
	s.Design.Layout = cmp.Or(r.spec.Layout, catalog.Normalized)
	slices.Sort(s.Design.Functions)
	s.Design.Functions = slices.Compact(s.Design.Functions)

	var err error
	if s.Design.Size, err = catalog.ParseSize(r.spec.Size); err != nil {
		return &s, err
	}
	if s.Name == "" {
		if s.Name, err = pgsql.ParseName(cmp.Or(r.spec.Name, pgsql.Ident(s.Table.Name))); err != nil {
			return &s, err
		}
	}
	return &s, checkUnitNames(&s)
}

func (r *resolver) resolveGroups(ctx context.Context) error {
	groups, err := expr.SplitList(r.spec.GroupBy...)
	if err != nil {
		return err
	}
	for _, text := range groups {
		if err := r.addGroup(ctx, text, text); err != nil {
			return err
		}
	}
	return nil
}

// addGroup adds a grouping expression that messages call label.
func (r *resolver) addGroup(ctx context.Context, label, text string) error {
	group, columns, err := r.compile(ctx, text)
	switch {
	case err != nil:
		return fmt.Errorf("cannot group by %s: %w", label, err)
	case len(columns) == 0:
		return fmt.Errorf("cannot group by %s: it uses no column; name columns, not positions or constants", label)
	case slices.ContainsFunc(r.design.Groups, func(g catalog.Expr) bool { return g.SQL == group.SQL }):
		return fmt.Errorf("%s is a grouping column twice; name it once", label)
	}
	if label != text {
		group.Text = label
	}
	r.use(columns...)
	r.design.Groups = append(r.design.Groups, group)
	return nil
}

// maxMeasures keeps the totals table, and the work per written row, within reason.
const maxMeasures = alloc.MaxColumns

func (r *resolver) resolveMeasures(ctx context.Context) error {
	measures, err := expr.SplitList(r.spec.Measures...)
	if err != nil {
		return err
	}
	if len(measures) > maxMeasures {
		return fmt.Errorf("%d measures are more than the limit of %d; drop some", len(measures), maxMeasures)
	}
	for _, text := range measures {
		measure, columns, err := r.compile(ctx, text)
		if err != nil {
			return fmt.Errorf("cannot use the measure %s: %w", text, err)
		}
		if !measure.Type.Numeric() {
			return fmt.Errorf("the measure %s is %s, not a number; cast it or choose another", text, measure.Type.SQL)
		}
		r.use(columns...)
		r.design.Measures = append(r.design.Measures, measure)
		r.totalledColumns = append(r.totalledColumns, columns)
	}
	return nil
}
