package plan

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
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

// FreeKey is a key that goes by one column of the table, which no stratum reads.
type FreeKey struct {
	Column string
	// Points is a guess at the groups of an expression of a time, and 0 for any other key.
	Points float64
	// Joined is set if the key is the column Label of a table that is joined on Column. It then has
	// the groups of Column only if it tells that table's rows apart, as a name does.
	Joined *analyze.Relation
	Label  string
}

// FreeKeys returns those of a scan's keys that are free.
func (s *Scan) FreeKeys() (keys []FreeKey) {
	for _, node := range s.Grouping.Keys {
		key := s.freeKey(node)
		if key.Column != "" && !slices.ContainsFunc(s.Strata, func(stratum *StoredExpr) bool { return slices.Contains(stratum.columns, key.Column) }) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (s *Scan) freeKey(node *pg.Node) FreeKey {
	alias, name, _ := sqltree.ColumnName(node)
	switch names := ColumnsOf(s.Table, node); {
	case alias == s.Table.Alias:
		return FreeKey{Column: name}
	case len(names) == 1 && s.isTime(names[0]):
		return FreeKey{Column: names[0], Points: guessPoints(node)}
	}
	at := slices.IndexFunc(s.Grouping.Sources, func(source *analyze.Source) bool { return source.Alias == alias && source.Relation != nil })
	if at < 0 {
		return FreeKey{}
	}
	joined := s.Grouping.Sources[at]
	for _, condition := range sqltree.Conjuncts(slices.Concat(s.Grouping.Conditions, joined.On)...) {
		for _, c := range comparisonsIn(condition) {
			ours, column, _ := sqltree.ColumnName(c.left)
			if theirs, _, _ := sqltree.ColumnName(c.right); c.op == "=" && ours == s.Table.Alias && theirs == alias {
				return FreeKey{Column: column, Joined: joined.Relation, Label: name}
			}
		}
	}
	return FreeKey{}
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
