package catalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
	"congressd/sql"
)

// NotFoundError says that the connected role sees no sample of that name.
type NotFoundError struct{ Name, Nearest string }

func (e *NotFoundError) Error() string {
	if e.Nearest != "" {
		return fmt.Sprintf("there is no sample %s; did you mean %s?", pgsql.Display(e.Name), pgsql.Display(e.Nearest))
	}
	return fmt.Sprintf("there is no sample %s that this role can see; \"congressd status\" lists them", pgsql.Display(e.Name))
}

// SelectSamples is the query whose rows Scan reads. A caller may append a WHERE clause on the
// columns of congress.catalog, which it names s.
func SelectSamples() string { return sql.Text("pg/catalog/samples.sql") }

// Scan reads one row of SelectSamples.
func Scan(row pgx.CollectableRow) (*Sample, error) {
	var (
		s         Sample
		builtAt   pgtype.Timestamptz
		relations []Relation
	)
	if err := row.Scan(&s.ID, &s.Name, &s.Owner, &s.Spec, &s.Design, &s.State, &s.StaleReason, &s.Generation,
		&builtAt, &s.Trusted, &s.Readable, &s.Format, &s.Mine, &relations); err != nil {
		return nil, err
	}
	s.BuiltAt = builtAt.Time
	s.Table = relations[0]
	s.Dimensions = relations[1:]
	if s.StaleReason != "" && s.State == Ready {
		s.State = Stale
	}
	return &s, nil
}

// List returns the samples that the connected role owns or may read, by name.
func List(ctx context.Context, db pgsql.Querier) ([]*Sample, error) {
	rows, _ := db.Query(ctx, SelectSamples()+"ORDER BY s.name")
	return pgx.CollectRows(rows, Scan)
}

// ByID returns those of the given samples that the connected role owns or may read.
func ByID(ctx context.Context, db pgsql.Querier, ids []int32) ([]*Sample, error) {
	rows, _ := db.Query(ctx, SelectSamples()+"WHERE s.id OPERATOR(pg_catalog.=) ANY ($1) ORDER BY s.id", ids)
	return pgx.CollectRows(rows, Scan)
}

// Get returns the sample with exactly this name, or a *NotFoundError.
func Get(ctx context.Context, db pgsql.Querier, name string) (*Sample, error) {
	all, err := List(ctx, db)
	if err != nil {
		return nil, err
	}
	return find(all, name)
}

// Reload returns the present state of a sample, or a *NotFoundError if it has been dropped.
func Reload(ctx context.Context, db pgsql.Querier, s *Sample) (*Sample, error) {
	found, err := ByID(ctx, db, []int32{s.ID})
	if err != nil {
		return nil, err
	}
	return find(found, s.Name)
}

// Named returns the samples that a command line names, by SQL's rules, or all if it names none.
func Named(ctx context.Context, db pgsql.Querier, names ...string) ([]*Sample, error) {
	all, err := List(ctx, db)
	if err != nil || len(names) == 0 {
		return all, err
	}
	samples := make([]*Sample, len(names))
	for i, typed := range names {
		name, err := pgsql.ParseName(typed)
		if err != nil {
			return nil, err
		}
		if samples[i], err = find(all, name); err != nil {
			return nil, err
		}
	}
	return samples, nil
}

// Owned is Named for commands that maintain samples. With no names it returns those that are
// Mine; naming another's is an error.
func Owned(ctx context.Context, db pgsql.Querier, names ...string) ([]*Sample, error) {
	samples, err := Named(ctx, db, names...)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return slices.DeleteFunc(samples, func(s *Sample) bool { return !s.Mine }), nil
	}
	for _, s := range samples {
		if !s.Mine {
			return nil, s.NotMine()
		}
	}
	return samples, nil
}

// NotMine is the error for maintaining another role's sample.
func (s *Sample) NotMine() error {
	return fmt.Errorf("sample %s belongs to role %s, and only that role maintains it; connect as %[2]s, or set PGOPTIONS='-c role=%[2]s'",
		pgsql.Display(s.Name), pgsql.Display(s.Owner))
}

func find(samples []*Sample, name string) (*Sample, error) {
	names := make([]string, len(samples))
	for i, s := range samples {
		if s.Name == name {
			return s, nil
		}
		names[i] = s.Name
	}
	nearest, _ := text.Nearest(name, names)
	return nil, &NotFoundError{Name: name, Nearest: nearest}
}
