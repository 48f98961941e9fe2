package preflight

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// tempFileLimit is one setting of temp_file_limit.
type tempFileLimit struct {
	Role       string
	InDatabase bool
	Value      string
}

func (l tempFileLimit) String() string {
	value := l.Value
	if strings.Trim(value, "0123456789") == "" {
		value += "kB"
	}
	switch {
	case l.Role != "":
		return value + " for role " + pgsql.Display(l.Role)
	case l.InDatabase:
		return value + " for this database"
	}
	return value + " for the server"
}

func tempFileLimits(ctx context.Context, s input) ([]Warning, error) {
	if !s.plan.TransitionTables {
		return nil, nil
	}
	rows, _ := s.tx.Query(ctx, sql.Text("cli/preflight/temp_file_limits.sql"))
	limits, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		limit, err := pgx.RowToStructByPos[tempFileLimit](row)
		return limit.String(), err
	})
	if err != nil || len(limits) == 0 {
		return nil, err
	}
	return []Warning{{Text: "temp_file_limit is " + strings.Join(limits, " and ") +
		". The sample's triggers make the server keep all the rows that a statement writes in temporary files, " +
		`so a bulk write that works today can fail; --capture row ("capture: row" in the config file) needs no such files, ` +
		"but slows bulk writes more"}}, nil
}
