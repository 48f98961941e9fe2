package analyze

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
)

// Query is what a statement asks. Nothing in it changes after Analyze, so later steps tell its
// nodes apart by their addresses.
type Query struct {
	Root *Select
	// Fields are the result's columns.
	Fields []Field
	// Tables has each place where a relation is read.
	Tables []*Source
	// Groupings has each aggregation whose results reach the user as they are, or through expressions.
	Groupings []*Grouping
	// CTEs has, by name, those that are the Inputs of some Select.
	CTEs map[string]*Select
	// AsksForErrors is set when the statement has the paper's error calls.
	AsksForErrors bool

	tree      *boundTree
	types     map[*pg.Node]uint32
	functions functions
}

// Type returns the type of a column that may be estimated, or of an operand in one that holds no
// aggregate. It returns 0 for other nodes, and if the server could not tell.
func (q *Query) Type(node *pg.Node) uint32 { return q.types[node] }

// Builtin returns the name of the function of pg_catalog that a node calls, or "".
func (q *Query) Builtin(node *pg.Node) string {
	if call := node.GetFuncCall(); q.functions.of(call).Builtin {
		return functionName(call).Name
	}
	return ""
}

// ReturnsSet reports whether expressions call a set-returning function, outside their subqueries.
func (q *Query) ReturnsSet(nodes ...*pg.Node) bool { return q.functions.returnsSet(nodes...) }

// Select is a query whose rows reach the user. It is a UNION ALL of Arms, or has a Grouping, or
// computes its rows from Inputs; or it does none of these, and holds nothing that can be estimated.
type Select struct {
	// Tree gives the exact rows. Every column has a name, and ORDER BY refers to columns by ordinals.
	Tree     *pg.SelectStmt
	Arms     []*Select
	Grouping *Grouping
	Inputs   []Derived
	// Scalars are the subqueries among its outputs that aggregate to one value, as in x / (SELECT sum(x) FROM t).
	Scalars []Scalar

	// aggregated tells, for each column, whether it depends on an aggregate.
	aggregated []bool
}

// Outputs returns the clauses that are computed from the query's groups, or its rows if it has none.
func (s *Select) Outputs() []*pg.Node { return outputs(s.Tree) }

// Derived is a subquery or a CTE in FROM.
type Derived struct {
	*Source
	Select *Select
}

// Scalar is a scalar subquery.
type Scalar struct {
	SubLink *pg.Node
	Select  *Select
}

// Source is an item of FROM that is no join.
type Source struct {
	Alias string
	Item  *pg.Node
	// Columns are the names by which the tree refers to its columns.
	Columns []string
	// Relation is set for a table, and for a view that was not replaced by its query.
	Relation *Relation
	// Obstacle says why nothing but the relation's own rows will do here. If it is empty, the rows
	// only feed the aggregates of one Grouping.
	Obstacle string

	// Nullable is set when an outer join can put NULLs in its place. On is then the condition of
	// the LEFT JOIN that has just this on its right, if there is one.
	Nullable bool
	On       []*pg.Node
	// restrictions are the conditions that each of its rows must meet to count.
	restrictions []*pg.Node
	// singleRow is set for a subquery that has no more than one row.
	singleRow bool
	// merged is set for the subquery that keeps some columns of a merged one.
	merged bool
	// forSets is set when that is only because of grouping sets.
	forSets bool
	cte     *cte
}

// Grouping is the FROM, WHERE and GROUP BY of a Select, with the aggregates that it computes.
type Grouping struct {
	From []*pg.Node
	// Where is the WHERE clause, split at its ANDs.
	Where []*pg.Node
	// Sources are the items of From, and Conditions those of Where and of the joins that are no outer ones.
	Sources    []*Source
	Conditions []*pg.Node
	// Tables are the relations that From reads, also in its subqueries. Others are those that
	// subqueries in expressions read.
	Tables, Others []*Source
	// PlainJoins is set when the Sources are all relations, and say with Conditions all that From does.
	PlainJoins bool
	// Unions are those among the Sources. A table in one has no Obstacle for that, though it is no Source.
	Unions []Union

	// Keys has the grouping expressions, which are the first Listed, and then the columns that they determine.
	Keys   []*pg.Node
	Listed int
	// Sets has the grouping sets as sorted indexes into Keys. It is nil for a plain GROUP BY.
	Sets [][]int
	// Unsortable is set when a key is known to have a type that can only be hashed.
	Unsortable bool

	Aggregates []*Aggregate
	// Refs says what nodes among the Select's outputs stand for. No others there read From.
	Refs map[*pg.Node]Ref
	// Obstacle says why the groups can only be formed by the query as it stands, if that is so.
	Obstacle string
}

// Aggregate is one distinct aggregate of a Grouping. Its Call is in a normal form: a CASE without
// ELSE is a filter, and a count of what cannot be NULL is count(*).
type Aggregate struct {
	aggregate.Call
	// Node is the call as the query has it.
	Node *pg.Node
	// Unfiltered lists expressions over which the same function, with no filter, gives the same result.
	Unfiltered []*pg.Node
}

// RefKind says what a Ref refers to.
type RefKind int

// The kinds of Ref.
const (
	// KeyRef is Keys[Index].
	KeyRef RefKind = iota
	// AggregateRef is Aggregates[Index], and ErrorRef is an error call that asks about it.
	AggregateRef
	ErrorRef
	// GroupingRef is GROUPING over Keys.
	GroupingRef
)

// Ref is a value that each group has.
type Ref struct {
	Kind  RefKind
	Index int
	Keys  []int
}
