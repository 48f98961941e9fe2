package sample

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

// OutlierReport says which rows a sample sets apart.
type OutlierReport struct {
	Setting catalog.Outliers `json:"setting"`
	Limits  catalog.Limits   `json:"limits"`
	// Rows counts the table's rows beyond the limits, and Sampled those of them in the sample. Both are
	// nil if the sample cannot be read.
	Rows    *int64 `json:"rows"`
	Sampled *int64 `json:"sampled"`
}

// BuiltOutliers is the report on a sample that holds all of so many outliers.
func BuiltOutliers(d catalog.Design, rows int64) OutlierReport {
	return OutlierReport{
		Setting: cmp.Or(d.Outliers, catalog.NoOutliers),
		Limits:  append(catalog.Limits{}, d.Limits...),
		Rows:    new(rows),
		Sampled: new(rows),
	}
}

// CountOutliers is the report on a stored sample. It reads as a query would, so it needs no more rights.
func CountOutliers(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (OutlierReport, error) {
	report := BuiltOutliers(s.Design, 0)
	if len(report.Limits) == 0 {
		return report, nil
	}
	report.Rows = nil
	report.Sampled = nil
	if !s.Trusted || !s.Readable {
		return report, nil
	}
	err := pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error {
		if err := execAll(ctx, tx, pgsql.ShortLockWait, "SET LOCAL client_min_messages = error"); err != nil {
			return err
		}
		return tx.QueryRow(ctx, "SELECT coalesce(sum(_population), 0)::bigint, coalesce(sum(_sampled), 0)::bigint FROM "+
			s.Object("strata")+" s WHERE "+SQL(s).IsOutlier("s")).Scan(&report.Rows, &report.Sampled)
	})
	if pgsql.Code(err) != "" { // The view is locked, damaged or guarded, which is for others to report.
		return report, nil
	}
	return report, err
}

// Outgrown reports whether there are now too many outliers to take them all.
func (r OutlierReport) Outgrown() bool { return r.Rows != nil && *r.Sampled < *r.Rows }

// String says what a sample with limits does, after its name.
func (r OutlierReport) String() string {
	switch {
	case r.Rows == nil:
		return fmt.Sprintf("takes its outliers whole: the rows with %s", r.Limits)
	case r.Outgrown():
		return fmt.Sprintf("holds %s of %s: the rows with %s", text.Count(*r.Sampled), text.Plural(*r.Rows, "outlier", "outliers"), r.Limits)
	}
	return fmt.Sprintf("takes %s whole: the rows with %s", text.Plural(*r.Rows, "outlier", "outliers"), r.Limits)
}
