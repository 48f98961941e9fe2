package design

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
	"congressd/sql"
)

var relativeTime = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday)\b`)

// checkFixedTime refuses a literal such as 'today' that the server has read as a date, since each
// rebuild would read it as another.
func checkFixedTime(e catalog.Expr) error {
	typed, err := relativeTimes(e.Text)
	if err != nil || len(typed) == 0 {
		return err
	}
	kept, err := relativeTimes(e.SQL)
	if err != nil || len(kept) >= len(typed) {
		return err
	}
	return fmt.Errorf("%s would mean another time at each rebuild; write the date, or weigh recent rows with --recency", typed[0])
}

func relativeTimes(fragment string) ([]string, error) {
	literals, err := expr.Strings(fragment)
	return slices.DeleteFunc(literals, func(literal string) bool { return !relativeTime.MatchString(literal) }), err
}

// resolveLabels notes the enum labels that expressions name, for followLabels. It leaves out one
// whose text also stands for a value of another type.
func (r *resolver) resolveLabels(ctx context.Context) error {
	var rendered []string
	for _, e := range slices.Concat(r.design.Groups, r.design.Measures, r.design.Weights, r.design.Emphasis) {
		rendered = append(rendered, e.SQL)
	}
	for _, unit := range r.design.Units {
		rendered = append(rendered, unit.SQL)
	}
	rows, _ := r.tx.Query(ctx, sql.Text("sample/design/labels.sql"), strings.Join(rendered, " "))
	var err error
	r.design.Labels, err = pgx.AppendRows(r.design.Labels, rows, pgx.RowToStructByPos[catalog.Label])
	return err
}

// followLabels rewrites a stored Spec for the enum labels that have new names.
func (r *resolver) followLabels(ctx context.Context) error {
	if r.previous.Design.TableOID != r.table.OID {
		return nil
	}
	renamed := map[string]string{}
	for _, was := range r.previous.Design.Labels {
		var now string
		if err := r.tx.QueryRow(ctx, sql.Text("sample/design/renamed_label.sql"), was.OID, was.Name).Scan(&now); err != nil {
			return err
		}
		if now != was.Name {
			renamed["'"+strings.ReplaceAll(was.Name, "'", "''")+"'"] = pgsql.Literal(now)
		}
	}
	if len(renamed) > 0 {
		r.rewriteSpec(func(fragment string) (string, error) { return expr.ReplaceStrings(fragment, renamed) })
	}
	return nil
}
