package query

import (
	"context"
	"encoding/json"
	"math"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/sql"
)

var statisticsSQL = sql.Text("query/statistics.sql")

// statistics are the server's for a column. They are zero if it has none that the role may see.
type statistics struct {
	// Distinct counts the values, or if it is negative gives them as a share of the rows.
	Distinct float64
	// Nulls and Common are shares of the rows: those with NULL, and those with each of the
	// commonest values, the largest first.
	Nulls  float64
	Common []float64
}

type columnOf struct {
	table uint32
	name  string
}

func (e *execution) statistics(ctx context.Context, scan *plan.Scan, column string) (stats statistics, err error) {
	table := scan.Table.Relation
	key := columnOf{table.OID, column}
	if known, ok := e.knownStatistics[key]; ok {
		return known, nil
	}
	result, err := e.session.Query(ctx, Statement{
		SQL: statisticsSQL, Reusable: true, ParamOIDs: []uint32{pgtype.TextOID, pgtype.TextOID, pgtype.TextOID},
		Binding: Binding{Params: [][]byte{[]byte(table.Schema), []byte(table.Name), []byte(column)}},
	})
	switch {
	case resolve.Recoverable(err):
		return stats, nil
	case err != nil:
		return stats, err
	case len(result.Rows) > 0:
		err = json.Unmarshal(result.Rows[0][0], &stats)
	}
	if e.knownStatistics == nil {
		e.knownStatistics = map[columnOf]statistics{}
	}
	e.knownStatistics[key] = stats
	return stats, err
}

// values returns how many values the column has, besides NULL.
func (s statistics) values(population int64) float64 {
	if s.Distinct < 0 {
		return math.Round(-s.Distinct * float64(population))
	}
	return s.Distinct
}

// largestShare returns the share of the rows that the commonest value has.
func (s statistics) largestShare(values float64) float64 {
	if len(s.Common) == 0 {
		return max(s.Nulls, 1/values)
	}
	return max(s.Nulls, s.Common[0])
}

// groups lists the values as groups. Those that are not among the commonest share the rest of the rows.
func (s statistics) groups(population int64) (sizes []groupSize) {
	rest := 1 - s.Nulls
	for _, share := range s.Common {
		sizes = append(sizes, groupSize{share: share, groups: 1})
		rest -= share
	}
	if others := s.values(population) - float64(len(s.Common)); others > 0 {
		sizes = append(sizes, groupSize{share: max(rest/others, 1/float64(population)), groups: others})
	}
	return sizes
}
