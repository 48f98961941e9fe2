package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"congressd/internal/bench"
	"congressd/internal/bench/dashboard"
)

// scoreFlags name either a server and a port that run already, or a table and the script that loads it.
type scoreFlags struct {
	server, port string
	load, table  string
}

func addScoreCommand(parent *cobra.Command, options *bench.Options) {
	var given scoreFlags
	cmd := &cobra.Command{
		Use:   "score FILE",
		Short: "Score the port on your own file of queries",
		Long: "Runs each SELECT of FILE on the server and through the port, and says whether it is good, slow or misleading.\n" +
			"Queries end in semicolons, and the first word of a comment line above one names it.",
		Example: "  bench score charts.sql --server postgres://app@localhost/shop --port postgres://app@localhost:6543/shop\n" +
			"  bench score charts.sql --load orders.sql --table orders",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			queries, err := readQueries(args[0])
			if err != nil {
				return err
			}
			options.Verbose = true
			suite := bench.Suite{Name: "score", Title: "A dashboard's queries"}
			if cmd.Flags().Changed("load") {
				suite.Run = func(b *bench.B) { given.scoreLoaded(b, queries) }
				return bench.Run(cmd.Context(), *options, []bench.Suite{suite}, cmd.OutOrStdout())
			}
			for _, name := range []string{"db", "binary", "seeds"} {
				if cmd.Flags().Changed(name) {
					return fmt.Errorf("--%s is for --load; with --server, the samples that you have are scored", name)
				}
			}
			suite.Run = func(b *bench.B) { given.scoreRunning(b, queries) }
			return bench.RunAlone(cmd.Context(), *options, suite, cmd.OutOrStdout())
		},
	}
	parent.AddCommand(cmd)
	flags := cmd.Flags()
	flags.StringVar(&given.server, "server", "", "`URL` of your database, which is only read")
	flags.StringVar(&given.port, "port", "", "`URL` of the same database through congressd's port")
	flags.StringVar(&given.load, "load", "", "psql `script` that fills a scratch database, in place of --server and --port")
	flags.StringVar(&given.table, "table", "", "with --load, the `table` to run create on")
	cmd.MarkFlagsRequiredTogether("server", "port")
	cmd.MarkFlagsRequiredTogether("load", "table")
	cmd.MarkFlagsOneRequired("server", "load")
	cmd.MarkFlagsMutuallyExclusive("server", "load")
}

func (f scoreFlags) scoreRunning(b *bench.B, queries []dashboard.Query) {
	connectClient(b, "port", f.port).Close() // A wrong address should not wait for the exact answers.
	newScorecard(b, f.server, queries, targets{}).score("port", f.port)
}

func (f scoreFlags) scoreLoaded(b *bench.B, queries []dashboard.Query) {
	db := b.Empty()
	db.RunScript(f.load)
	db.Exec("VACUUM (FREEZE, ANALYZE)")
	table := bench.Value[string](db, "SELECT coalesce(to_regclass($1)::text, '')", f.table)
	if table == "" {
		b.Fatalf("%s makes no table %q; name one of its tables with --table", f.load, f.table)
	}
	workload{db: db, table: table, queries: queries}.run(b)
}
