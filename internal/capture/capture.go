// Package capture queues the changes to a sample's tables, and knows when it has missed some.
//
// Install puts triggers on the table and on each dimension. They copy the changed rows into a
// queue in the writer's transaction, and do nothing else: they run none of the user's expressions
// and read none of our tables, so they can neither wait for congressd nor conflict with it. When
// they cannot queue a change they stop capture and let the write succeed.
//
// Check compares the system catalogs with what Install recorded. SQL callers get the same answer
// from congress.capture_fault, with no daemon running.
package capture

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
)

// Channel is the doorbell. Its notifications have no payload.
const Channel = "congressd"

// DefaultMaxBacklog is the number of queued rows past which capture stops, unless the Spec says.
const DefaultMaxBacklog = 20_000_000

// ErrChanged says that a sample or its table changed while it was being worked on. Load the sample
// again, and start over.
var ErrChanged = errors.New("the sample or its table keeps changing; try again when the change has finished")

// Source is a table whose changes reach a sample: the sampled table, or one role of a dimension.
type Source struct {
	*catalog.Sample
	// Place is 0 for the sampled table, and otherwise 1 + the index in Design.Joins.
	Place    int
	Relation catalog.Relation
	// Columns are the ones queued, under the names that they have in the sample.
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

// Function returns the qualified name of an object that each source has one of.
func (s Source) Function(name string) string {
	if s.Place > 0 {
		name = fmt.Sprintf("%s_%d", name, s.Place)
	}
	return s.Object(name)
}

// Queue returns the name of the source's queue table.
func (s Source) Queue() string { return s.Function("queue") }

// Change returns the name of the composite type that holds one queued row.
func (s Source) Change() string { return s.Function("change") }

// Queued returns the name of the sequence in which writers count the backlog.
func (s Source) Queued() string { return s.Object("queued") }

// Halted returns the name of the sequence that says whether capture has stopped.
func (s Source) Halted() string { return s.Object("halted") }

// Trigger returns the name of one of the source's triggers.
func (s Source) Trigger(event string) string { return pgsql.Ident(s.triggerPrefix() + event) }

func (s Source) triggerPrefix() string { return fmt.Sprintf("%s_%d_", s.Schema(), s.Place) }

// Channel returns the doorbell's name, for templates.
func (Source) Channel() string { return Channel }

// Cap returns the backlog limit in rows.
func (s Source) Cap() int64 { return min(cmp.Or(s.Spec.MaxBacklog, DefaultMaxBacklog), 1<<60) }

// Stride returns how many one-row statements are counted at a time. Counting each would cost a
// WAL record and a shared buffer lock, which is worth paying only under a small limit.
func (s Source) Stride() int {
	if s.Cap() < 100_000 {
		return 1
	}
	return 128
}

// Values returns the queued columns of a row of the source, as a select list.
func (s Source) Values(row string) string {
	values := make([]string, len(s.Columns))
	for i, c := range s.Columns {
		values[i] = row + "." + pgsql.Ident(sourceName(c)) + "::" + c.Type.SQL
	}
	return strings.Join(values, ", ")
}

func sourceName(c catalog.Column) string { return cmp.Or(c.Source, c.Name) }

func sourceNames(columns []catalog.Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = sourceName(c)
	}
	return names
}

// recipe is the same for two designs exactly when one installation serves both.
func recipe(s *catalog.Sample) string {
	digest := sha256.New()
	for _, source := range Sources(s) {
		fmt.Fprintln(digest, source.Place, s.Design.Maintenance, source.Cap())
		for _, c := range source.Columns {
			fmt.Fprintf(digest, "%q %q %q\n", c.Name, c.Source, c.Type.Declaration())
		}
	}
	return fmt.Sprintf("%x", digest.Sum(nil))
}
