package estimate

import (
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// The server has no statistics for estimated groups. It expects between 1 and 200, and one in 200 of
// those to pass a condition, so it joins them by a nested loop that is slow for thousands. Each of
// these items of FROM has one row, and multiplies what the server expects: unnest by 10, and
// generate_series by 1,000. It joins by hashing from about 20 rows a side.
const (
	forJoin       sqltree.Template = "{1}, unnest(ARRAY(SELECT 1)) AS _ten, unnest(ARRAY(SELECT 1)) AS _hundred"
	forFilterJoin sqltree.Template = "{1}, unnest(ARRAY(SELECT 1)) AS _ten, generate_series(1, (SELECT 1)) AS _ten_thousand"
)

// guardJoins finds the groups that are joined. joined and filtered say what the queries above do to s.
func (d *deriver) guardJoins(s *analyze.Select, joined, filtered bool, guards map[*Groups]sqltree.Template) {
	level := d.result.Levels[s]
	if level == nil {
		return
	}
	if groups := level.Groups; groups != nil {
		switch {
		case !joined || groups.Scan.Source == plan.FromTotals || len(groups.Scan.Keys) == 0:
		case filtered || s.Tree.HavingClause != nil:
			guards[groups] = forFilterJoin
		case guards[groups] == "":
			guards[groups] = forJoin
		}
		return
	}
	from := s.Tree.FromClause
	joined = joined || len(from) > 1 || len(from) == 1 && from[0].GetJoinExpr() != nil
	filtered = filtered || s.Tree.WhereClause != nil || len(from) == 1 && len(sqltree.Conjuncts(from[0].GetJoinExpr().GetQuals())) > 1
	for _, arm := range s.Arms {
		d.guardJoins(arm, joined, filtered, guards)
	}
	for _, input := range s.Inputs {
		d.guardJoins(input.Select, joined, filtered, guards)
	}
}

// avoidNestedLoops has the server expect enough groups to join them by hashing or merging.
func (d *deriver) avoidNestedLoops() {
	guards := map[*Groups]sqltree.Template{}
	d.guardJoins(d.plan.Query.Root, false, false, guards)
	for groups, guard := range guards {
		groups.Result.From = sqltree.Format(guard, groups.Result.From)
	}
}
