package plan

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// A key is scattered if its groups cut across the strata so finely that a group has only a few sampled
// rows in each. What a stratum says of a group's size is then worth little, and dear to work out.
const (
	// fewRowsPerCell is where summing each row into its group becomes cheaper than summing cells first:
	// a cell costs about as much as four rows.
	fewRowsPerCell = 4
	// valuesPerStratum is how many more values than strata show that the strata do not decide a column.
	valuesPerStratum = 2
	// pointsOfSeries is taken for the groups of an expression of a time. Charts have 30 to 365.
	pointsOfSeries = 100
)

// pointsByUnit replaces pointsOfSeries for an expression that names a coarse unit: a year's worth, or a few years.
var pointsByUnit = map[string]float64{"year": 4, "quarter": 4, "dow": 7, "isodow": 7, "month": 12}

// FreeKey is a key that reads one column of the table, which no stratum does.
type FreeKey struct {
	Column string
	// Points is a guess at the groups of an expression of a time, and 0 if the key is the column itself.
	Points float64
}

// FreeKeys returns the keys that may be scattered.
func (s *Scan) FreeKeys() (keys []FreeKey) {
	if s.Source != FromSample || s.FansOut || s.Grouping.Sets != nil {
		return nil
	}
	for _, key := range s.Grouping.Keys {
		names := ColumnsOf(s.Table, key)
		if len(names) != 1 || slices.ContainsFunc(s.Strata, func(stratum *StoredExpr) bool { return slices.Contains(stratum.columns, names[0]) }) {
			continue
		}
		if sqltree.IsColumn(key) {
			keys = append(keys, FreeKey{Column: names[0]})
		} else if s.isTime(names[0]) {
			keys = append(keys, FreeKey{Column: names[0], Points: guessPoints(key)})
		}
	}
	return keys
}

func guessPoints(key *pg.Node) float64 {
	for _, arg := range key.GetFuncCall().GetArgs() {
		if points, ok := pointsByUnit[strings.ToLower(arg.GetAConst().GetSval().GetSval())]; ok {
			return points
		}
	}
	return pointsOfSeries
}

// Scatters reports whether a free key is scattered, given the numbers of strata and of its values.
// Strata seldom decide a time, however few its values are.
func (s *Scan) Scatters(key FreeKey, strata, values float64) bool {
	if !s.isTime(key.Column) && values < valuesPerStratum*strata {
		return false
	}
	return values*strata*fewRowsPerCell >= float64(s.Rows())
}

func (s *Scan) isTime(name string) bool {
	column, _ := s.Table.Relation.Column(name)
	return slices.Contains([]uint32{pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID}, column.Type)
}
