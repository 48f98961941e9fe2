package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"congressd/internal/cli/demo"
	"congressd/internal/pg/localpg"
)

const demoNextSteps = `
Try it on a table of your own:
  congressd create TABLE --db URL
or explore this one with: congressd demo --keep
`

const demoKeptSteps = `
The server stays up until you press Ctrl-C. In another terminal:

  psql '%[1]s'
    SELECT country, sum(amount * _sf), congress.sum_error((amount, _gid, 'amount'))
    FROM approx_orders WHERE product = 'books' GROUP BY country;

  export CONGRESS_DB='%[1]s'
  congressd query --compare 'SELECT product, avg(amount) FROM orders WHERE amount > 5 GROUP BY 1'
  congressd run    # keeps the sample current while you write to orders
`

func newDemoCommand(app *app) *cobra.Command {
	var keep bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "See congressd's answers beside the table's, with no set-up",
		Long: `Starts a private PostgreSQL, generates a skewed table, runs create on it with no flags, and
sets a daily series and a filtered breakdown beside the exact answers. It touches no database
of yours, and removes its own when it ends.

It runs the newest PostgreSQL that is installed, or the one whose bin directory
CONGRESS_PG_BIN names. If there is none, it downloads one.`,
		Example: "  congressd demo\n  congressd demo --keep",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("db") {
				return usageError{errors.New("the demo starts a server of its own; leave out --db")}
			}
			return runDemo(cmd.Context(), app, keep)
		},
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "keep the server up until Ctrl-C, and print how to connect")
	return cmd
}

func runDemo(ctx context.Context, app *app, keep bool) (err error) {
	steps := demo.Steps{Writer: app.stderr}
	var server *localpg.Server
	err = steps.Do("Starting a private PostgreSQL", func() (err error) {
		// The table loads without WAL, and fits into memory so that the exact query is at its best.
		settings := []string{"shared_buffers=256MB", "wal_level=minimal", "max_wal_senders=0"}
		server, err = localpg.Start(ctx, localpg.Options{Settings: settings, Notices: app.stderr})
		return err
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Close()) }()

	report, err := demo.Run(ctx, server.URL(), steps)
	if err != nil {
		return err
	}
	if err := report.Write(app.stdout); err != nil {
		return err
	}
	if !keep {
		fmt.Fprint(app.stdout, demoNextSteps)
		return nil
	}
	fmt.Fprintf(app.stdout, demoKeptSteps, server.URL())
	<-ctx.Done()
	fmt.Fprintln(app.stderr, "\nStopping the server and removing its files.")
	return nil
}
