package main

import (
	"github.com/spf13/cobra"

	"congressd/internal/cli/console"
	"congressd/internal/cli/output"
)

func newExplainCommand(app *app) *cobra.Command {
	var (
		flags   sqlFlags
		request console.Request
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "explain [SQL | -f FILE]",
		Short: "Say what would answer a query, and what would make it faster",
		Long: `Says which source "query" would answer from, why each better one cannot, and the flag
of "create" that would help. It tries totals and samples, but never runs the exact query.`,
		Example: `  congressd explain "SELECT departed::date, count(*) FROM flights WHERE origin = 'BOI' GROUP BY 1"
  congressd explain --json -f report.sql`,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := flags.checkLimits(cmd); err != nil {
				return err
			}
			if request.SQL, err = flags.read(args); err != nil {
				return err
			}
			if asJSON {
				request.Style.Format = output.JSON
			}
			request.Options = flags.options
			return onConsole(cmd.Context(), app, request, console.Console.Explain)
		},
	}
	flags.register(cmd)
	flags.registerLimits(cmd)
	registerParams(cmd, &request)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}
