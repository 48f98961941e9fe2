package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/serve/fdw"
	"congressd/internal/text"
)

const defaultFDWPort = 6543

var sslModes = []string{"disable", "allow", "prefer", "require", "verify-ca", "verify-full"}

type fdwFlags struct {
	fdw.Target
	install, remove bool
}

func newFDWCommand(app *app) *cobra.Command {
	var flags fdwFlags
	cmd := &cobra.Command{
		Use:   "fdw [NAME...]",
		Short: "Print or install foreign tables whose aggregates are answered from samples",
		Long: `Makes a postgres_fdw server that points at the port of "congressd run --listen", and a
foreign table for the table of each named sample, or of all. An aggregate that the planner pushes
down is answered from the sample; any other query is exact.

Without --install it only prints the SQL.`,
		Example: `  congressd fdw --install --port 6543
  psql -c "SELECT origin, avg(delay) FROM approx.flights GROUP BY 1"`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			if err := flags.check(names); err != nil {
				return usageError{err}
			}
			return runFDW(cmd.Context(), app, flags, names)
		},
	}
	f := cmd.Flags()
	f.BoolVar(&flags.install, "install", false, "run the SQL, and store this connection's password in the user mapping")
	f.BoolVar(&flags.remove, "remove", false, "drop the server, its foreign tables and its user mappings")
	f.StringVar(&flags.Host, "host", "127.0.0.1", "`host` of the port, as the database server reaches it")
	f.Uint16Var(&flags.Port, "port", defaultFDWPort, "`number` of the port")
	f.StringVar(&flags.SSLMode, "sslmode", "prefer", "TLS `mode` from the database server to the port: "+strings.Join(sslModes, ", "))
	f.StringVar(&flags.Schema, "schema", "approx", "`name` of the schema for the foreign tables")
	f.StringVar(&flags.Server, "server", "congressd", "`name` of the foreign server")
	cmd.MarkFlagsMutuallyExclusive("install", "remove")
	return cmd
}

// check also reads the two names by SQL's rules.
func (f *fdwFlags) check(samples []string) (err error) {
	switch {
	case f.remove && len(samples) > 0:
		return errors.New("--remove drops the whole server and takes no sample; DROP FOREIGN TABLE drops one table")
	case f.Host == "" || f.Port == 0:
		return errors.New(`--host and --port must say where "congressd run --listen" listens`)
	case !slices.Contains(sslModes, f.SSLMode):
		return fmt.Errorf("unknown --sslmode %q; use one of %s", f.SSLMode, strings.Join(sslModes, ", "))
	}
	if f.Schema, err = pgsql.ParseName(f.Schema); err != nil {
		return fmt.Errorf("--schema: %w", err)
	}
	if f.Server, err = pgsql.ParseName(f.Server); err != nil {
		return fmt.Errorf("--server: %w", err)
	}
	return nil
}

func runFDW(ctx context.Context, app *app, flags fdwFlags, names []string) error {
	conn, err := app.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if flags.remove {
		if err := fdw.Remove(ctx, conn, flags.Target); err != nil {
			return err
		}
		fmt.Fprintln(app.stdout, text.Safe("dropped the foreign server "+pgsql.Display(flags.Server)))
		return nil
	}

	if err := schema.Check(ctx, conn); err != nil {
		return err
	}
	samples, err := catalog.Named(ctx, conn, names...)
	if err != nil {
		return err
	}
	if len(samples) == 0 {
		return errors.New(`there is no sample that this role may read; "congressd create" makes one`)
	}
	if !flags.install {
		script, err := fdw.Script(ctx, conn, flags.Target, samples)
		fmt.Fprint(app.stdout, script)
		return err
	}
	tables, err := fdw.Install(ctx, conn, flags.Target, samples)
	if err != nil {
		return err
	}
	fmt.Fprintln(app.stdout, text.Safe(fmt.Sprintf("installed %s, answered by \"congressd run --listen\" on %s, port %d",
		strings.Join(tables, ", "), flags.Host, flags.Port)))
	return nil
}
