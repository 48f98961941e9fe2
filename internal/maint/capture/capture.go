// Package capture queues the changes to sampled tables, and knows when it has missed some.
//
// A capture is one table's triggers and queue, in a schema of its own. All of an owner's samples of
// that table read it. The triggers copy the changed rows into the queue in the writer's transaction,
// and do nothing else: they run none of the user's expressions and read none of our tables, so they
// can neither wait for congressd nor conflict with it. When they cannot queue a change they stop the
// capture and let the write succeed.
//
// A capture never changes. When a table's samples come to need another Recipe, each moves over:
//
//	Claim      finds or makes the capture, and has it keep its entries for the sample
//	Watch      gives the table its triggers
//	Subscribe  in a later snapshot, which the sample must match, starts reading from there
//	Sweep      removes the captures that nobody reads any more
//
// A Feed is a sample's view of a queue. Check compares the system catalogs with what Rebase
// recorded. SQL callers get the same answer from congress.stale_reason, with no daemon running.
package capture

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Channel is where writers notify the daemon. Its notifications have no payload.
const Channel = "congressd"

// ErrChanged says that a sample or its table changed while it was being worked on. Load the sample
// again, and start over.
var ErrChanged = errors.New("the sample or its table keeps changing; try again when the change has finished")

const schemaPrefix = "congress_capture_"

// Capture names the objects of one capture.
type Capture struct {
	Schema string
	// Prefix starts the names of its triggers.
	Prefix string
	// ByStatement is set if it has statement triggers, which see no partition that a row goes to.
	ByStatement bool
}

// Object returns the quoted, qualified name of an object in the capture's schema.
func (c Capture) Object(name string) string { return pgsql.Ident(c.Schema, name) }

// Queue returns the name of the queue table.
func (c Capture) Queue() string { return c.Object("queue") }

// Applied returns the name of the table in which samples note the entries that they are done with.
func (c Capture) Applied() string { return c.Object("applied") }

// Change returns the name of the composite type that holds one queued row.
func (c Capture) Change() string { return c.Object("change") }

// Queued returns the name of the sequence in which writers count the backlog.
func (c Capture) Queued() string { return c.Object("queued") }

// Halted returns the name of the sequence that says whether the capture has stopped.
func (c Capture) Halted() string { return c.Object("halted") }

// Trigger returns the name of one of its triggers.
func (c Capture) Trigger(event string) string { return pgsql.Ident(c.Prefix + event) }

// Legacy reports whether the capture is of the first format, which stood in its one sample's schema.
func (c Capture) Legacy() bool { return !strings.HasPrefix(c.Schema, schemaPrefix) }

// Source is a table whose changes reach a sample: the sampled table, or one role of a dimension.
type Source struct {
	*catalog.Sample
	// Place is 0 for the sampled table, and otherwise 1 + the index in Design.Joins.
	Place    int
	Relation catalog.Relation
	// Columns are the ones that the sample reads, under the names that they have in the sample.
	Columns []catalog.Column
}

// Sources returns the sampled table and then its dimensions.
func Sources(s *catalog.Sample) []Source {
	sources := []Source{{Sample: s, Relation: s.Table, Columns: s.Design.Inputs}}
	for i, join := range s.Design.Joins {
		source := Source{Sample: s, Place: i + 1, Relation: s.Dimensions[i]}
		for _, c := range s.Design.Columns {
			if c.Join == join.Alias {
				source.Columns = append(source.Columns, c)
			}
		}
		sources = append(sources, source)
	}
	return sources
}

// SelectList reads the source's columns from a row of its table, as the sample names and types them.
func (s Source) SelectList(row string) string {
	columns := make([]string, len(s.Columns))
	for i, c := range s.Columns {
		columns[i] = row + "." + pgsql.Ident(sourceName(c)) + "::" + c.Type.SQL + " AS " + pgsql.Ident(c.Name)
	}
	return strings.Join(columns, ", ")
}

func sourceName(c catalog.Column) string { return cmp.Or(c.Source, c.Name) }

func sourceNames(columns []catalog.Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = sourceName(c)
	}
	return names
}

// execAll runs the statements that a query returns, in order, and says whether there were any.
func execAll(ctx context.Context, tx pgx.Tx, query string, args ...any) (bool, error) {
	rows, _ := tx.Query(ctx, query, args...)
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(statements) == 0 {
		return false, err
	}
	_, err = tx.Exec(ctx, strings.Join(statements, ";\n"))
	return true, err
}
