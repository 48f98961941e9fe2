package capture

import (
	"fmt"
	"strings"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// scriptData is the data of the templates that make a capture.
type scriptData struct {
	Recipe
	Capture
	Comment string
	// ByStatement settles which of the embedded fields is meant. They agree.
	ByStatement bool
}

// Channel returns the name of the notification channel.
func (scriptData) Channel() string { return Channel }

// script returns the statements that make a capture, but for its triggers.
func (b scriptData) script() string {
	type function struct {
		Name, Body string
		Statement  bool
	}
	// The bodies hold users' names, so each is quoted as a literal and not between dollar signs.
	functions := []function{{b.Object("on_row"), sql.Render("maint/capture/on_row.sql", b), false}}
	if b.ByStatement {
		functions = append(functions,
			function{b.Object("on_insert"), sql.Render("maint/capture/on_statement.sql", b.Insert()), true},
			function{b.Object("on_update"), sql.Render("maint/capture/on_statement.sql", b.Update()), true},
			function{b.Object("on_delete"), sql.Render("maint/capture/on_statement.sql", b.Delete()), true})
	}
	script := []string{sql.Render("maint/capture/queue.sql", b), sql.Render("maint/capture/control.sql", b)}
	for _, f := range functions {
		script = append(script, sql.Render("maint/capture/function.sql", f))
	}
	return strings.Join(script, "\n")
}

// A value that only stored rows need is left out of the queue if it is large, and read from the
// table for the few rows that are stored.
const (
	// inlineBytes is where PostgreSQL moves a value out of its row (TOAST_TUPLE_THRESHOLD, rounded
	// down). Up to there an insert copies it, since it writes as much itself, and maintenance is
	// spared the table.
	inlineBytes = 2000
	// smallBytes is for updates and deletes, which write nothing for a value that they leave
	// alone. It is about the WAL of a whole one-row update.
	smallBytes = 128
)

// event is a kind of write.
type event struct {
	scriptData
	Transitions []transition
	// large is the condition for leaving a value out, with %[1]s for the value, or empty for never.
	large string
}

// transition is one of the tables in which a statement trigger sees the changed rows, and the
// column of the queue that they go to.
type transition struct{ Table, Column string }

var (
	oldRows = transition{"old_rows", Removed}
	newRows = transition{"new_rows", Added}

	outOfLine = fmt.Sprintf("pg_column_size(%%[1]s) > %d", inlineBytes)
	notSmall  = fmt.Sprintf("(pg_column_size(%%[1]s) > %d OR pg_column_compression(%%[1]s) IS NOT NULL)", smallBytes)
)

// Insert describes inserts. With no index to find a row by, a value that is left out costs a scan.
// So there it is done only for updates, and only for values that are out of line.
func (b scriptData) Insert() event { return event{b, []transition{newRows}, b.choose(outOfLine, "")} }

// Update describes updates.
func (b scriptData) Update() event {
	return event{b, []transition{oldRows, newRows}, b.choose(notSmall, outOfLine)}
}

// Delete describes deletes.
func (b scriptData) Delete() event { return event{b, []transition{oldRows}, b.choose(notSmall, "")} }

func (b scriptData) choose(keyed, unkeyed string) string {
	if b.Keyed {
		return keyed
	}
	return unkeyed
}

// Values returns the attributes of a queued row, as a select list over a row of the table.
func (e event) Values(row string) string {
	var values []string
	for _, c := range e.Columns {
		value := row + "." + pgsql.Ident(c.Name) + "::" + c.Type.SQL
		if large := e.leavesOut(row, c); large != "" {
			value = fmt.Sprintf("(CASE WHEN %s THEN NULL ELSE %s END)::%s", large, value, c.Type.SQL)
		}
		values = append(values, value)
	}
	if partial := e.Partial(row); partial != "" {
		values = append(values, "CASE WHEN "+partial+" THEN true END")
	} else if e.MayLeaveOut() {
		values = append(values, "NULL::boolean")
	}
	return strings.Join(values, ", ")
}

// Partial returns the condition that a value is left out of a row of the table, or "" if none ever is.
func (e event) Partial(row string) string {
	var conditions []string
	for _, c := range e.Columns {
		if large := e.leavesOut(row, c); large != "" {
			conditions = append(conditions, large)
		}
	}
	return strings.Join(conditions, " OR ")
}

func (e event) leavesOut(row string, c Column) string {
	if e.large == "" || !c.mayBeLeftOut() {
		return ""
	}
	return fmt.Sprintf(e.large, row+"."+pgsql.Ident(c.Name))
}

func (c Column) mayBeLeftOut() bool { return !c.Essential && !c.Type.Small() }
