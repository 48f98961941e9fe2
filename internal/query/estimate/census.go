package estimate

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Census is what the sampled rows of one aggregation say about the groups that they may have missed.
type Census struct {
	// Scan is an index into Estimates.Incomplete.
	Scan   int
	Groups int
	// Rare counts the groups that were seen by chance through a few rows, and Unseen adds up their Rarity.
	Rare   int
	Unseen float64
	// Sampled counts the matching rows that were left to chance, and Rows estimates the table's.
	Sampled, Rows float64
	// Scale is the largest scale factor among the strata that the groups draw from.
	Scale float64
	// Values has, for each of ColumnKeys, how many of its values were seen. Only a Contest fills it.
	Values []int
}

// rarity is 1/m for a group that was seen only by chance, through m < 10 rows. For m = 1 that is
// Good and Turing's estimate of the unseen. Larger m count too, since among few groups none may
// happen to have one row. A group that expects 10 rows is missed once in e¹⁰ samples.
const rarity sqltree.Template = "CASE WHEN _max_sf > 1 AND _certain IS NOT TRUE AND _matched < 10 THEN 1 / greatest(_matched, 1) END"

const censusQuery sqltree.Template = `(SELECT json_build_object('Scan', {1}, 'Groups', count(*), 'Rare', count({2}), 'Unseen', sum({2}),
               'Sampled', sum(_matched), 'Rows', sum(_scaled_rows), 'Scale', max(_max_sf), 'Values', ARRAY[{3}]::bigint[])::text FROM _summed)`

// ColumnKey is a key that has the values of one of the sampled table's columns.
type ColumnKey struct {
	// Key is an index into the scan's Keys.
	Key    int
	Column string
}

// ColumnKeys returns the keys that the server may have statistics for.
func ColumnKeys(scan *plan.Scan) (keys []ColumnKey) {
	for i, key := range scan.Grouping.Keys {
		if alias, name, _ := sqltree.ColumnName(withoutTextCast(key)); alias == scan.Table.Alias {
			keys = append(keys, ColumnKey{Key: i, Column: name})
		}
	}
	return keys
}

func withoutTextCast(node *pg.Node) *pg.Node {
	if names := sqltree.StringsOf(node.GetTypeCast().GetTypeName().GetNames()); len(names) > 0 && names[len(names)-1] == "text" {
		return node.GetTypeCast().Arg
	}
	return node
}

// takeCensus has the scan's groups carry their signals.
func (d *deriver) takeCensus(s *sampleScan, p *propagator) {
	var values []SQL
	for _, key := range ColumnKeys(s.scan) {
		if d.options.Audit == Contest {
			values = append(values, sqltree.Format("(SELECT count({1}) FROM (SELECT DISTINCT {1} FROM _summed) AS _values)", sqltree.Name(KeyName(key.Key))))
		}
	}
	s.census = sqltree.Format(censusQuery, sqltree.Int(len(d.result.Incomplete)), sqltree.Format(rarity), sqltree.List(values...))
	d.result.Incomplete = append(d.result.Incomplete, s.scan)
	p.signals.add(Censuses, sqltree.Name(GroupsAlias, "_census"))
	p.signals.add(Rarity, sqltree.Name(GroupsAlias, "_rarity"))
}

// censusSums returns what a group adds up over its cells for the census.
func (s *sampleScan) censusSums() []Column {
	if s.census.IsZero() {
		return nil
	}
	return []Column{column("_certain", "bool_or(_sf = 1 AND _matched > 0)"), column("_scaled_rows", "sum(_sf * _matched)")}
}

// RateQuery returns a query for the share of rows that is sampled, in the strata where a row may pass
// a scan's filter. The share is NULL if there are none.
func RateQuery(scan *plan.Scan) SQL {
	return sqltree.Format("SELECT sum(_sampled)::float8 / sum(_population)::float8 FROM {1} WHERE {2}{3}",
		strataView(scan), strataWhere(scan, "_population > 0"), sqltree.Clause(" AND ({1}) IS NOT TRUE", scan.Excluded))
}
