// Package fdw points a postgres_fdw server at the port, so that aggregates written inside the
// database are answered from samples.
//
// Each foreign table names the sampled table itself, never its sample. An aggregate that the
// planner pushes down reaches the port as a query that it may approximate; any other scan reads the
// table's own rows. So no plan can add up sampled rows without their scale factors.
package fdw

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// marker is the comment by which a server or schema is known to be congressd's.
const marker = "Made by congressd fdw."

// Target says what to make and where the port is, as the database server sees it.
type Target struct {
	Server, Schema string
	Host           string
	Port           uint16
	SSLMode        string
}

// setup is a Target with what the database already has of it.
type setup struct {
	Target
	Marker, Database string
	// Role gets the user mapping, and logs in through the port as Login.
	Role, Login                string
	ServerExists, SchemaExists bool
	schemaIsOurs               bool
	Tables                     []table
}

// table is a sampled table with the state of its foreign table.
type table struct {
	catalog.Relation
	Columns         []string
	Exists, Current bool
}

// Script returns the SQL that Install would run, as one transaction. It holds no password.
func Script(ctx context.Context, conn *pgx.Conn, target Target, samples []*catalog.Sample) (script string, err error) {
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, "", func(tx pgx.Tx) error {
		s, err := inspect(ctx, tx, target, samples)
		if err == nil {
			script = "BEGIN;\n\n" + sql.Render("serve/fdw/server.sql", s) + "\nCOMMIT;\n"
		}
		return err
	})
	return script, err
}

// Install makes or updates the server, a user mapping for the connected role and a foreign table for
// each sample's table, all or nothing. It returns the foreign tables' names. The mapping gets the
// connection's password, if it has one.
func Install(ctx context.Context, conn *pgx.Conn, target Target, samples []*catalog.Sample) (names []string, err error) {
	err = pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		s, err := inspect(ctx, tx, target, samples)
		if err != nil {
			return err
		}
		names = nil
		for _, t := range s.Tables {
			names = append(names, pgsql.Display(target.Schema)+"."+pgsql.Display(t.Name))
		}
		// The extension goes where the role's own search_path would put it, not into pg_catalog.
		script := "SET LOCAL search_path TO DEFAULT;\n" + sql.Render("serve/fdw/server.sql", s) + "\nSET LOCAL search_path = pg_catalog, pg_temp"
		if _, err := tx.Exec(ctx, script); err != nil {
			return err
		}
		return storePassword(ctx, tx, target.Server, conn.Config().Password)
	})
	if pgsql.Code(err) == pgerrcode.InsufficientPrivilege {
		err = fmt.Errorf("%w\nan administrator must first run: CREATE EXTENSION IF NOT EXISTS postgres_fdw; "+
			"GRANT USAGE ON FOREIGN DATA WRAPPER postgres_fdw TO %s", err, pgsql.Display(conn.Config().User))
	}
	return names, err
}

func storePassword(ctx context.Context, tx pgx.Tx, server, password string) error {
	if password == "" {
		return nil
	}
	if _, err := tx.Exec(ctx, "CREATE TEMP TABLE congress_mapping (server text, password text) ON COMMIT DROP"); err != nil {
		return err
	}
	row := pgx.CopyFromRows([][]any{{server, password}})
	if _, err := tx.CopyFrom(ctx, pgx.Identifier{"pg_temp", "congress_mapping"}, []string{"server", "password"}, row); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, sql.Text("serve/fdw/password.sql"))
	return err
}

func inspect(ctx context.Context, tx pgx.Tx, target Target, samples []*catalog.Sample) (*setup, error) {
	s := &setup{Target: target, Marker: marker}
	var serverIsOurs bool
	err := tx.QueryRow(ctx, sql.Text("serve/fdw/state.sql"), target.Server, target.Schema, marker).
		Scan(&s.Database, &s.Role, &s.Login, &s.ServerExists, &serverIsOurs, &s.SchemaExists, &s.schemaIsOurs)
	if err != nil {
		return nil, err
	}
	if s.ServerExists && !serverIsOurs {
		return nil, fmt.Errorf("the foreign server %s was not made by congressd; choose another name with --server", pgsql.Display(target.Server))
	}
	for _, sample := range samples {
		if err := s.add(ctx, tx, sample.Table); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *setup) add(ctx context.Context, tx pgx.Tx, relation catalog.Relation) error {
	name := pgsql.Display(s.Schema) + "." + pgsql.Display(relation.Name)
	if at := slices.IndexFunc(s.Tables, func(t table) bool { return t.Name == relation.Name }); at >= 0 {
		if s.Tables[at].OID == relation.OID {
			return nil
		}
		return fmt.Errorf("%s and %s would both become %s; name one sample at a time, each with its own --schema",
			s.Tables[at].SQL(), relation.SQL(), name)
	}
	t := table{Relation: relation}
	var ours bool
	err := tx.QueryRow(ctx, sql.Text("serve/fdw/table.sql"), relation.OID, s.Schema, s.Server).Scan(&t.Columns, &t.Exists, &ours, &t.Current)
	switch {
	case errors.Is(err, pgx.ErrNoRows): // The sample has outlived its table.
		return nil
	case err != nil:
		return err
	case t.Exists && !ours:
		return fmt.Errorf("%s exists and is not a foreign table of the server %s; choose another schema with --schema", name, pgsql.Display(s.Server))
	}
	s.Tables = append(s.Tables, t)
	return nil
}
