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
	// Small counts the groups that have a Rarity, and Unseen adds that up.
	Small  int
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
// It is 0 for a group as small that was sure to be seen, and NULL for any other.
const rarity sqltree.Template = "CASE WHEN _matched >= 10 THEN NULL WHEN _max_sf = 1 OR _certain THEN 0 ELSE 1 / greatest(_matched, 1) END"

const censusQuery sqltree.Template = `(SELECT json_build_object('Scan', {1}, 'Groups', count(*), 'Small', count({2}), 'Unseen', sum({2}),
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
		switch name := sqltree.Name(KeyName(key.Key)); {
		case d.options.Audit != Contest:
		case len(s.groupColumns()) == 1:
			values = append(values, sqltree.Format("count({1})", name))
		default:
			values = append(values, sqltree.Format("(SELECT count({1}) FROM (SELECT DISTINCT {1} FROM _summed) AS _values)", name))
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

// ReachQuery returns a query of the strata in which a row may pass a scan's filter, grouped by some
// expressions over them. It gives the table's rows, and the share of them that is sampled.
func ReachQuery(scan *plan.Scan, keys []*pg.Node) SQL {
	var groupBy []SQL
	for _, key := range keys {
		if sqltree.Contains(key, sqltree.IsColumn) {
			groupBy = append(groupBy, sqltree.Expr(key))
		}
	}
	return sqltree.Format("SELECT sum(_population), sum(_sampled)::float8 / sum(_population)::float8 FROM {1} WHERE {2}{3}{4}",
		strataView(scan), strataWhere(scan, "_population > 0"),
		sqltree.Clause(" AND ({1}) IS NOT TRUE", scan.Excluded), sqltree.Clause(" GROUP BY {1}", sqltree.List(groupBy...)))
}
