package resolve

import (
	"context"
	"encoding/json"
	"math"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/sql"
)

var (
	statisticsSQL = sql.Text("query/resolve/statistics.sql")
	strataSQL     = sql.Text("query/resolve/strata.sql")
)

// Statistics are the server's for a column. They are zero if it has none that the role may see.
type Statistics struct {
	// Distinct counts the values, or if it is negative gives them as a share of the rows.
	Distinct float64
	// Nulls and Common are shares of the rows: those with NULL, and those with each of the
	// commonest values, the largest first.
	Nulls  float64
	Common []float64
}

// Values returns how many values the column has, besides NULL.
func (s Statistics) Values(population int64) float64 {
	if s.Distinct < 0 {
		return math.Round(-s.Distinct * float64(population))
	}
	return s.Distinct
}

type columnOf struct {
	table uint32
	name  string
}

// Statistics returns those of a column. The server is asked once.
func (r *Resolver) Statistics(ctx context.Context, table *analyze.Relation, column string) (stats Statistics, err error) {
	key := columnOf{table.OID, column}
	if known, ok := r.statistics[key]; ok {
		return known, nil
	}
	found, err := r.askCatalog(ctx, statisticsSQL, table.Schema, table.Name, column)
	if found != nil {
		err = json.Unmarshal(found, &stats)
	}
	if r.statistics == nil {
		r.statistics = map[columnOf]Statistics{}
	}
	r.statistics[key] = stats
	return stats, err
}

// countStrata returns about how many strata a scan's sample has, or 0 if the server does not know.
func (r *Resolver) countStrata(ctx context.Context, scan *plan.Scan) (strata float64, err error) {
	found, err := r.askCatalog(ctx, strataSQL, scan.Sample.Schema())
	if found != nil {
		err = json.Unmarshal(found, &strata)
	}
	return strata, err
}

// askCatalog returns the one value of a fixed query, or nil if it has no row or is refused.
func (r *Resolver) askCatalog(ctx context.Context, query string, params ...string) ([]byte, error) {
	statement := Statement{SQL: query, Reusable: true}
	for _, param := range params {
		statement.ParamOIDs = append(statement.ParamOIDs, pgtype.TextOID)
		statement.Params = append(statement.Params, []byte(param))
	}
	result, err := r.session.Query(ctx, statement)
	switch {
	case Recoverable(err):
		return nil, nil
	case err != nil || len(result.Rows) == 0:
		return nil, err
	}
	return result.Rows[0][0], nil
}

// FreeKeys returns a scan's free keys, but of those in joined tables only the ones that have a value
// for at least every other row there.
func (r *Resolver) FreeKeys(ctx context.Context, scan *plan.Scan) (keys []plan.FreeKey, err error) {
	for _, key := range scan.FreeKeys() {
		if key.Joined != nil {
			stats, err := r.Statistics(ctx, key.Joined, key.Label)
			if err != nil {
				return nil, err
			} else if stats.Distinct > -0.5 {
				continue
			}
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// isScattered reports whether the statistics show a scan to have a scattered key.
func (r *Resolver) isScattered(ctx context.Context, scan *plan.Scan) (bool, error) {
	if scan.Source != plan.FromSample || scan.FansOut || scan.Grouping.Sets != nil {
		return false, nil
	}
	keys, err := r.FreeKeys(ctx, scan)
	if keys == nil {
		return false, err
	}
	strata, err := r.countStrata(ctx, scan)
	if err != nil {
		return false, err
	}
	for _, key := range keys {
		values := key.Points
		if values == 0 {
			stats, err := r.Statistics(ctx, scan.Table.Relation, key.Column)
			if err != nil {
				return false, err
			}
			values = stats.Values(scan.Population())
		}
		if scan.Scatters(key, strata, values) {
			return true, nil
		}
	}
	return false, nil
}
