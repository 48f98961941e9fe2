package preflight

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

func dumpRoles(ctx context.Context, s input) ([]Warning, error) {
	rows, _ := s.tx.Query(ctx, sql.Text("cli/preflight/dump_roles.sql"), s.parts, s.plan.Sample)
	roles, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(roles) == 0 {
		return nil, err
	}
	for i, role := range roles {
		roles[i] = pgsql.Display(role)
	}
	who := "role " + roles[0]
	grantee := roles[0]
	if len(roles) > 1 {
		who = "roles " + strings.Join(roles, ", ")
		grantee = "that role"
	}
	return []Warning{{Text: fmt.Sprintf("pg_dump will fail for %s, who can read every table but congressd's private ones; "+
		"if backups run so, GRANT pg_read_all_data TO %s, or make them as the database's owner", who, grantee)}}, nil
}
