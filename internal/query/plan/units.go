package plan

import (
	"cmp"
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/units"
)

// Units is a unit sample, and what it gives one aggregation.
type Units struct {
	catalog.Unit
	*units.Rows
}

// ReadsTableOnce reports whether the table is itself an item of the aggregation's FROM, and is read nowhere else in it.
func (s *Scan) ReadsTableOnce() bool {
	return slices.Contains(s.Grouping.Sources, s.Table) && (s.Units == nil || len(s.Units.Tables) == 1)
}

// chooseUnits lists the unit samples that can answer an aggregation, the largest first.
func (r Request) chooseUnits(block Block, prober *analyze.Prober) (scans []*Scan, rejections []Rejection) {
	if !block.groupsPlainly() {
		return nil, nil
	}
	for _, sample := range r.samplesOf(block.Table.Relation) {
		for _, unit := range sample.Design.Units {
			scan, reason := r.unitScan(block, sample, unit, prober)
			if reason != "" {
				rejections = append(rejections, Rejection{Sample: sample.Name, Source: FromSample, Reason: "in its unit sample by " + unit.Text + ", " + reason})
				continue
			}
			scans = append(scans, scan)
		}
	}
	slices.SortStableFunc(scans, func(a, b *Scan) int { return cmp.Compare(b.Units.Share, a.Units.Share) })
	return scans, rejections
}

// byUnit puts together those of a block's aggregates that one unit sample can give.
func (r Request) byUnit(block Block, aggregates []int, prober *analyze.Prober) (parts [][]int) {
	for _, index := range aggregates {
		at := slices.IndexFunc(parts, func(part []int) bool {
			scans, _ := r.chooseUnits(block.With(append(slices.Clip(part), index)), prober)
			return scans != nil
		})
		if at < 0 {
			parts = append(parts, []int{index})
		} else {
			parts[at] = append(parts[at], index)
		}
	}
	return parts
}

// groupsPlainly reports whether the groups can be formed from other rows than the table's own.
func (b Block) groupsPlainly() bool {
	return b.Grouping.Obstacle == "" && (!b.Grouping.Unsortable || b.Grouping.Sets == nil)
}

func (r Request) unitScan(block Block, sample Sample, unit catalog.Unit, prober *analyze.Prober) (scan *Scan, reason string) {
	if reason := unusable(sample, Fastest); reason != "" {
		return nil, reason
	}
	traced := columnUnit(block.Table.Relation, unit.Column)
	traced.Text = unit.Text
	traced.Schema = sample.Schema()
	traced.View = unit.View()
	traced.Faithful = catalog.Column{Type: unit.Type}.Faithful()
	traced.Integer = unit.Type.Integer()
	if unit.Column == "" {
		traced.Over = func(table *analyze.Source) []*pg.Node { return matchUnit(r.Query, table, sample, unit, prober) }
	}
	rows, err := units.Trace(r.Query, block.Grouping, traced)
	if err != nil {
		return nil, err.Error()
	}
	if reason := missingColumn(rows.Columns, sample); reason != "" {
		return nil, reason
	}
	return &Scan{
		Block: block, Source: FromSample, Sample: sample, Units: &Units{unit, rows},
		From: rows.From, Where: rows.Where, Keys: rows.Keys, Aggregates: rows.Aggregates,
		FansOut: true, Alignment: Alignment{KeysOnStrata: make([]*pg.Node, len(rows.Keys))},
	}, ""
}

// columnUnit describes a unit that is a column of a table.
func columnUnit(table *analyze.Relation, name string) units.Unit {
	unit := units.Unit{Text: pgsql.Display(name), Table: table}
	if column, ok := table.Column(name); ok {
		unit.Column = &column
		unit.Integer = aggregate.IsInteger(column.Type)
	}
	unit.Over = func(source *analyze.Source) []*pg.Node { return []*pg.Node{sqltree.Column(source.Alias, name)} }
	return unit
}

// matchUnit returns the parts of the query that are a unit's expression, over one place where it reads the table.
func matchUnit(query *analyze.Query, table *analyze.Source, sample Sample, unit catalog.Unit, prober *analyze.Prober) (found []*pg.Node) {
	m := &matcher{query: query, table: table, sample: sample, strata: map[*pg.Node]*StoredExpr{}}
	m.grouping = m.read([]catalog.Expr{unit.Expr}, "_u")
	m.all = m.grouping
	var candidates []*pg.Node
	sqltree.Walk(sqltree.SelectNode(query.Root.Tree), func(node *pg.Node) bool {
		isNew := func() bool {
			return !slices.ContainsFunc(candidates, func(seen *pg.Node) bool { return sqltree.Equal(seen, node) })
		}
		if len(candidates) < maxCompared && m.mayBeOneOf(m.all, node) && query.ReadsOnly(table, node) && isNew() {
			candidates = append(candidates, node)
		}
		return true
	})
	if candidates != nil && m.all[0].Tree != nil {
		m.compare(m.all, candidates, prober)
	}
	return slices.DeleteFunc(candidates, func(node *pg.Node) bool { return m.strata[node] == nil })
}

// UnitColumns returns the columns of a block's table that, as a unit, would let it be estimated. It
// does not know whether they have enough values for that.
func UnitColumns(query *analyze.Query, block Block) (names []string) {
	if !block.groupsPlainly() {
		return nil
	}
	// What a sample of rows or totals can give need not come from a unit sample.
	if block.With(nil).obstacle() == "" {
		var distinct []int
		for i, a := range block.Grouping.Aggregates {
			if a.Distinct {
				distinct = append(distinct, i)
			}
		}
		if distinct == nil {
			return nil
		}
		block = block.With(distinct)
	}
	var read []string
	for _, table := range query.Tables {
		if table.Relation == block.Table.Relation {
			read = append(read, ColumnsOf(table, sqltree.SelectNode(query.Root.Tree))...)
		}
	}
	for _, column := range block.Table.Relation.Columns {
		if !slices.Contains(read, column.Name) {
			continue
		}
		if _, err := units.Trace(query, block.Grouping, columnUnit(block.Table.Relation, column.Name)); err == nil {
			names = append(names, column.Name)
		}
	}
	return names
}

// UnitCTEs returns, by name, the queries that read unit samples in place of those of some CTEs.
func (p *Plan) UnitCTEs() map[string]*pg.SelectStmt {
	ctes := map[string]*pg.SelectStmt{}
	for _, scan := range p.unitScans() {
		maps.Copy(ctes, scan.Units.CTEs)
	}
	return ctes
}

func (p *Plan) unitScans() (scans []*Scan) {
	for _, choice := range p.Choices {
		scans = append(scans, choice.Candidates[0].Leaves()...)
	}
	return slices.DeleteFunc(scans, func(scan *Scan) bool { return scan.Units == nil })
}

// unitTables returns the places where a unit sample stands in for a table.
func (p *Plan) unitTables() (tables []*analyze.Source) {
	for _, scan := range p.unitScans() {
		tables = append(tables, scan.Units.Tables...)
	}
	return tables
}

// sharedCTE says why a CTE cannot read a unit sample, since all its readers then would, or returns "".
func (p *Plan) sharedCTE() string {
	var all []*units.Rows
	var first *Scan
	for _, scan := range p.unitScans() {
		if len(scan.Units.CTEs) == 0 {
			continue
		}
		first = cmp.Or(first, scan)
		if scan.Sample.ID == first.Sample.ID && scan.Units.Number == first.Units.Number {
			all = append(all, scan.Units.Rows)
		} else {
			return "the query's CTEs would need more than one unit sample"
		}
	}
	if all != nil && units.ReadElsewhere(p.Query, all) {
		return "a CTE has to give the rows of every " + first.Units.Text + " to another part of the query"
	}
	return ""
}
