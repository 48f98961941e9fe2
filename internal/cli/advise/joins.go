package advise

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// join is a many-to-one step from the table, or from an earlier step, to a dimension.
type join struct {
	alias     string
	parent    *join
	dimension *relation
	from, to  []string
	// text is the step as the config file takes it.
	text string
}

// star has, by a query's aliases, the join that leads to each dimension, and nil for the table.
type star map[string]*join

// follow finds the many-to-one joins that start at a block's table, and adds those that are new.
func (t *table) follow(block plan.Block, relations map[uint32]*relation) star {
	g := block.Grouping
	reached := star{block.Table.Alias: nil}
	var visit func(parent *analyze.Source)
	visit = func(parent *analyze.Source) {
		for _, next := range g.Sources {
			if _, seen := reached[next.Alias]; seen || next.Relation == nil {
				continue
			}
			dimension := relations[next.Relation.OID]
			from, to := joinKey(parent, next, conjunctsOf(slices.Concat(g.Conditions, next.On)...))
			if to == nil || !dimension.Ordinary || dimension.scanErr != nil {
				continue
			}
			// A join that cannot be written leads nowhere, and the dimension's columns are left out.
			if step, err := t.addJoin(join{parent: reached[parent.Alias], dimension: dimension, from: from, to: to}); err == nil {
				reached[next.Alias] = step
				visit(next)
			}
		}
	}
	visit(block.Table)
	return reached
}

// joinKey returns a unique key of a dimension, and the columns of its parent that conditions equate
// it with. Both are nil if there is none.
func joinKey(parent, dimension *analyze.Source, conditions []*pg.Node) (from, to []string) {
	for _, key := range dimension.Relation.UniqueKeys {
		var partners []string
		for _, column := range key {
			var at int
			ofParent := func(node *pg.Node) bool {
				at = parent.ColumnAt(node)
				return at >= 0
			}
			if dimension.Equating(conditions, column, ofParent) >= 0 {
				partners = append(partners, parent.Columns[at])
			}
		}
		if len(partners) == len(key) {
			return partners, key
		}
	}
	return nil, nil
}

// addJoin gives a step the same alias in every query that takes it.
func (t *table) addJoin(step join) (*join, error) {
	taken := []string{t.Name}
	for _, known := range t.joins {
		if known.parent == step.parent && known.dimension == step.dimension &&
			slices.Equal(known.from, step.from) && slices.Equal(known.to, step.to) {
			return known, nil
		}
		taken = append(taken, known.alias)
	}
	step.alias = step.dimension.Name
	if len(step.from) == 1 {
		step.alias = strings.TrimSuffix(step.from[0], "_id")
	}
	if step.alias == "" || slices.Contains(taken, step.alias) {
		step.alias = fmt.Sprintf("dimension%d", len(taken))
	}
	var err error
	if step.text, err = step.print(); err != nil {
		return nil, err
	}
	t.joins = append(t.joins, &step)
	return &step, nil
}

// column refers to a column of the step's dimension, or of the table if the step is nil.
func (j *join) column(name string) *pg.Node {
	if j == nil {
		return sqltree.Column(name)
	}
	return sqltree.Column(j.alias, name)
}

func (j *join) print() (string, error) {
	equalities := make([]*pg.Node, len(j.to))
	for i := range j.to {
		equalities[i] = sqltree.Operation(j.column(j.to[i]), "=", j.parent.column(j.from[i]))
	}
	condition, err := printBare(sqltree.And(equalities...))
	if err != nil {
		return "", err
	}
	alias, err := printBare(sqltree.Column(j.alias))
	return fmt.Sprintf("%s AS %s ON %s", j.dimension.ShortName, alias, condition), err
}
