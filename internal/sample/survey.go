package sample

import (
	"context"
	"math"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/sql"
)

// survey is what the counted strata's moments say.
type survey struct {
	strata  []alloc.Stratum
	columns []surveyedColumn
}

type surveyedColumn struct {
	positive, negative bool
	// unknown is set if some value is too large for the column to have moments. It is then left alone.
	unknown bool
}

func (t Template) survey(ctx context.Context, tx pgx.Tx, p plan) (survey, error) {
	s := survey{columns: make([]surveyedColumn, len(t.Totalled()))}
	var (
		group                              int
		counts, means, variances, kurtoses []float64
		positive, negative                 []bool
	)
	rows, _ := tx.Query(ctx, sql.Render("sample/outliers/survey.sql", t))
	_, err := pgx.ForEachRow(rows, []any{&group, &counts, &means, &variances, &kurtoses, &positive, &negative}, func() error {
		h := len(s.strata)
		stratum := alloc.Stratum{Population: p.populations[h], Sampled: p.targets[h], Group: group}
		for i := range s.columns {
			c := &s.columns[i]
			c.positive = c.positive || positive[i]
			c.negative = c.negative || negative[i]
			c.unknown = c.unknown || math.IsNaN(means[i])
			moments := alloc.Moments{Count: counts[i], Mean: means[i], Variance: variances[i]}
			stratum.Shapes = append(stratum.Shapes, alloc.Shape{Moments: moments, Kurtosis: kurtoses[i]})
		}
		s.strata = append(s.strata, stratum)
		return nil
	})
	for _, column := range s.unknownColumns() {
		for _, stratum := range s.strata {
			stratum.Shapes[column] = alloc.Shape{}
		}
	}
	return s, err
}

func (s survey) unknownColumns() (columns []int) {
	for i, c := range s.columns {
		if c.unknown {
			columns = append(columns, i)
		}
	}
	return columns
}

// signedTails returns the tails that have any rows, of the columns that are wanted.
func (t Template) signedTails(s survey, wanted func(column int) bool) tails {
	var ts tails
	for i, c := range s.columns {
		if c.unknown || !wanted(i) {
			continue
		}
		high, low := t.bothTails(i)
		if c.positive {
			ts = append(ts, high)
		}
		if c.negative {
			ts = append(ts, low)
		}
	}
	return ts
}
