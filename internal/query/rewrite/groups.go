package rewrite

import (
	"slices"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/sqltree"
)

// groups prints the subquery that has a row for each of a Select's groups.
func (p printer) groups(s *analyze.Select) SQL {
	groups := p.Levels[s].Groups
	query := printGroups(groups)
	if s == p.Query.Root && len(p.options.ExactGroups) > 0 {
		query = mixInExactGroups(query, groups, p.options.ExactGroups)
	}
	return repeatSets(query, s.Grouping)
}

// printGroups makes CTEs of the steps, since the planner copies a nested subquery once for every level above it. To
// merge a CTE it walks all of the query that has it, so each stands inside the materialized step that it leads to.
func printGroups(groups *estimate.Groups) SQL {
	var outer, inner []SQL
	for i, part := range groups.Parts {
		outer = append(outer, sqltree.Format("{1} AS (\n{2}\n)", estimate.PartName(i), printGroups(part)))
	}
	rowsPending := groups.Rows != nil
	for _, step := range groups.Steps {
		name := sqltree.Name(step.Name)
		if step.Materialized {
			outer = append(outer, sqltree.Format("{1} AS MATERIALIZED (\n{2}\n)", name, with(inner, step)))
			inner = nil
			continue
		}
		if rowsPending {
			inner = append(inner, sqltree.Format("{1} AS NOT MATERIALIZED (\n    {2}\n)", sqltree.Name(estimate.RowsStep), rows(groups)))
			rowsPending = false
		}
		inner = append(inner, sqltree.Format("{1} AS (\n    {2}\n)", name, printStep(step)))
	}
	return with(append(outer, inner...), groups.Result)
}

func with(ctes []SQL, step estimate.Step) SQL {
	return sqltree.Format("{1}    {2}", sqltree.Clause("WITH {1}\n", sqltree.Join(",\n", ctes)), printStep(step))
}

// rows prints the user's FROM and WHERE with the sample in the table's place.
func rows(groups *estimate.Groups) SQL {
	scan := *groups.Scan
	if groups.Where != nil {
		scan.Where = groups.Where
	}
	return estimate.SelectRows(&scan, selectList(false, groups.Rows), groups.Sample)
}

func selectList(star bool, columns []estimate.Column) SQL {
	var list []SQL
	if star {
		list = append(list, sqltree.Format("*"))
	}
	for _, c := range columns {
		if name := sqltree.Name(c.Name); c.SQL == name {
			list = append(list, name)
		} else {
			list = append(list, sqltree.Format("{1} AS {2}", c.SQL, name))
		}
	}
	return sqltree.Join(",\n           ", list)
}

func printStep(step estimate.Step) SQL {
	clauses := []SQL{
		sqltree.Format("SELECT {1}", selectList(step.Star, step.Columns)),
		sqltree.Format("FROM {1}", step.From),
		sqltree.Clause("WHERE {1}", step.Where),
		sqltree.Clause("GROUP BY {1}", sqltree.List(step.GroupBy...)),
		sqltree.Clause("HAVING {1}", step.Having),
		sqltree.Clause("WINDOW {1}", step.Window),
		sqltree.Clause("ORDER BY {1}", step.OrderBy),
	}
	if step.Also != nil {
		clauses = append(clauses, sqltree.Format("UNION ALL"), printStep(*step.Also))
	}
	if step.Fenced {
		clauses = append(clauses, sqltree.Format("OFFSET 0"))
	}
	return sqltree.Join("\n    ", slices.DeleteFunc(clauses, SQL.IsZero))
}

// repeatSets repeats the groups of a set that GROUP BY names more than once.
func repeatSets(groups SQL, g *analyze.Grouping) SQL {
	var rows, distinct []SQL
	for _, set := range g.Sets {
		row := sqltree.Format("({1})", sqltree.Int(estimate.Mask(g, set)))
		rows = append(rows, row)
		distinct = sqltree.AppendNew(distinct, row)
	}
	if len(rows) == len(distinct) {
		return groups
	}
	return sqltree.Format("SELECT * FROM ({1}) AS _once JOIN (VALUES {2}) AS _sets (_mask) USING (_mask)", groups, sqltree.List(rows...))
}
