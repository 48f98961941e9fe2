package rewrite

import (
	"context"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Name is a relation's or function's name as the query spells it, after case folding.
type Name struct {
	// Schema is empty when the search path decides.
	Schema string
	Name   string
}

// SQL returns the quoted name, as to_regclass reads it.
func (n Name) SQL() string {
	if n.Schema == "" {
		return pgsql.Ident(n.Name)
	}
	return pgsql.Ident(n.Schema, n.Name)
}

// Facts is what the server knows about a statement's names and types.
type Facts struct {
	// Relations and Functions resolve the names that Statement lists, under the session's search
	// path. A name that resolves to nothing is left out.
	Relations map[Name]Relation
	Functions map[Name]Function
	// Fields are the result columns of Statement.Exact, which the server has found valid.
	Fields []Field
	// Describe returns the result columns of a probe without running it. The probe takes the same
	// parameters as Statement.Exact, though it may not mention them all. It is needed only for what
	// the other facts leave open, such as the type of sum(a * b). If the server rejects the probe,
	// Describe must leave the transaction usable and return an error that wraps ErrRejected.
	Describe func(ctx context.Context, probe string) ([]Field, error)
}

// Field is a column of a relation or of a result.
type Field struct {
	Name string
	// Type is the OID of the type; for a domain, of the domain or of its base type.
	Type uint32
}

// Relation is a table or view that a query names.
type Relation struct {
	OID uint32
	// Columns are in the order of SELECT *.
	Columns []Field
	// HasChildren is set when ONLY changes what the name reads.
	HasChildren bool
	// UniqueKeys lists the column sets of valid, immediate, whole-table unique indexes. It may be
	// left empty: it only lets joins take a faster path.
	UniqueKeys [][]string
	// Samples are the samples of this relation that the user may read. Those that are stale, still
	// building or not trusted never answer, but explain why the query runs unchanged.
	Samples []Sample
}

// Sample is a stored sample with its present size.
type Sample struct {
	*catalog.Sample
	// Rows and Population count the sampled rows and the table's. They only rank samples and tables
	// against each other, so estimates will do, and 0 means unknown.
	Rows, Population int64
}

// Function sums up all visible functions of one name, whatever their arguments.
type Function struct {
	// Aggregate, Volatile and ReturnsSet are set if they hold for any of them. A window function
	// such as rank() is an aggregate only where pg_proc also lists it as one.
	Aggregate, Volatile, ReturnsSet bool
	// Builtin is set if all of them are in pg_catalog.
	Builtin bool
}
