package advise

import (
	"cmp"
	"context"
	"errors"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"congressd/internal/pg/pgsql"
)

// source is a relation in a FROM clause.
type source struct {
	*relation
	alias string
	// reached is set for the table and for its dimensions, which also have a join.
	reached bool
	join    *join
}

// column is a column of a source.
type column struct {
	source *source
	name   string
}

// scope is the FROM clause of one SELECT.
type scope struct {
	sources []*source
	// equal holds the pairs of columns that the query joins on, and filters its other conditions.
	equal   [][2]column
	filters []*pg.Node
}

// add takes in a FROM item. Subqueries, CTEs and functions are left out, and so are their columns.
func (s *scope) add(ctx context.Context, r *reader, item *pg.Node, ctes []string) error {
	if name := item.GetRangeVar(); name != nil {
		parts := []string{name.GetSchemaname(), name.GetRelname()}
		if parts[0] == "" {
			if parts = parts[1:]; slices.Contains(ctes, parts[0]) {
				return nil
			}
		}
		found, err := r.lookUp(ctx, parts...)
		if err == nil && found.ordinary {
			s.sources = append(s.sources, &source{relation: found, alias: cmp.Or(name.GetAlias().GetAliasname(), found.name)})
		}
		return err
	}
	joined := item.GetJoinExpr()
	if joined == nil {
		return nil
	}
	first := len(s.sources)
	leftErr := s.add(ctx, r, joined.GetLarg(), ctes)
	middle := len(s.sources)
	if err := cmp.Or(leftErr, s.add(ctx, r, joined.GetRarg(), ctes)); err != nil {
		return err
	}
	for _, name := range names(joined.GetUsingClause()) {
		left, right := find(s.sources[first:middle], name), find(s.sources[middle:], name)
		if left.source != nil && right.source != nil {
			s.equal = append(s.equal, [2]column{left, right})
		}
	}
	s.addConditions(joined.GetQuals())
	return nil
}

func (s *scope) addConditions(condition *pg.Node) {
	for _, term := range conjuncts(condition) {
		operation := term.GetAExpr()
		left, right := s.resolve(operation.GetLexpr().GetColumnRef()), s.resolve(operation.GetRexpr().GetColumnRef())
		if lastName(operation.GetName()) == "=" && left.source != nil && right.source != nil && left.source != right.source {
			s.equal = append(s.equal, [2]column{left, right})
		} else {
			s.filters = append(s.filters, term)
		}
	}
}

// resolve returns the zero column for a name that is no source's.
func (s *scope) resolve(ref *pg.ColumnRef) column {
	return find(s.sources, names(ref.GetFields())...)
}

func find(sources []*source, parts ...string) column {
	for _, candidate := range sources {
		last := len(parts) - 1
		if last >= 0 && slices.Contains(candidate.columns, parts[last]) && (last == 0 || parts[last-1] == candidate.alias) {
			return column{candidate, parts[last]}
		}
	}
	return column{}
}

// reach follows the many-to-one joins that start at a source.
func (s *scope) reach(from *source, t *table) {
	from.reached = true
	for _, next := range s.sources {
		if next.reached {
			continue
		}
		partner := map[string]string{}
		for _, pair := range s.equal {
			for side := range pair {
				if pair[side].source == next && pair[1-side].source == from {
					partner[pair[side].name] = pair[1-side].name
				}
			}
		}
		for _, key := range next.keys {
			step := join{parent: from.join, dimension: next.relation, to: key}
			for _, name := range key {
				step.from = append(step.from, partner[name])
			}
			if !next.reached && !slices.Contains(step.from, "") {
				next.join = t.intern(step)
				s.reach(next, t)
			}
		}
	}
}

// term is an expression in the words of a sample's definition, the same whatever aliases a query uses.
type term struct {
	text  string
	joins []*join
	// fault, if set, says why a sample cannot be defined on it.
	fault error
	// builtIn is set when it names no function, operator or type by its schema.
	builtIn bool
}

func (s *scope) term(expression *pg.Node) term {
	expression = proto.CloneOf(expression)
	t := term{builtIn: true}
	checkSchema := func(name []*pg.Node) { t.builtIn = t.builtIn && (len(name) < 2 || names(name)[0] == "pg_catalog") }
	walk(expression, func(m proto.Message) bool {
		switch node := m.(type) {
		case *pg.ParamRef:
			t.fault = errors.New("the value of its parameter is not known; put the query in a file, with the value")
		case *pg.SubLink:
			t.fault = errors.New("it has a subquery")
			return false
		case *pg.FuncCall:
			// Trying an expression runs its constant calls. A recorded query may be another role's, and
			// its only constant calls are those with no arguments.
			if checkSchema(node.GetFuncname()); len(node.GetArgs()) == 0 {
				t.fault = errors.New("it calls a function that has no arguments")
			}
		case *pg.A_Expr:
			checkSchema(node.GetName())
		case *pg.TypeName:
			checkSchema(node.GetNames())
		case *pg.ColumnRef:
			found := s.resolve(node)
			if found.source == nil || !found.source.reached {
				t.fault = errors.New("it reads neither the table nor a dimension joined on a unique key")
				break
			}
			node.Fields = columnFields(found.source.join, found.name)
			for step := found.source.join; step != nil; step = step.parent {
				t.joins = append(t.joins, step)
			}
		}
		return true
	})
	text, err := deparse(expression)
	t.text, t.fault = text, cmp.Or(t.fault, err)
	return t
}

func columnFields(in *join, name string) []*pg.Node {
	if in == nil {
		return []*pg.Node{pg.MakeStrNode(name)}
	}
	return []*pg.Node{pg.MakeStrNode(in.alias), pg.MakeStrNode(name)}
}

// columnText quotes a name only where SQL needs it, keywords included.
func columnText(in *join, name string) string {
	fields := columnFields(in, name)
	if text, err := deparse(pg.MakeColumnRefNode(fields, 0)); err == nil {
		return text
	}
	return pgsql.Ident(names(fields)...)
}
