package main

import (
	"github.com/spf13/cobra"

	"congressd/internal/cli/console"
)

func newRewriteCommand(app *app) *cobra.Command {
	var (
		flags    sqlFlags
		noErrors bool
	)
	cmd := &cobra.Command{
		Use:   "rewrite [SQL | -f FILE]",
		Short: "Print SQL that answers a query from a sample, for any client to run",
		Long: `Prints the SQL that "query" would run, without running it. A query that no sample can
answer is printed unchanged. Standard error says which it is, and why.`,
		Example: `  congressd rewrite "SELECT origin, avg(delay) FROM flights GROUP BY origin" | psql`,
		RunE: func(cmd *cobra.Command, args []string) error {
			sql, err := flags.read(args)
			if err != nil {
				return err
			}
			flags.options.Errors = !noErrors
			return onConsole(cmd.Context(), app, console.Request{SQL: sql, Options: flags.options}, console.Console.Rewrite)
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&noErrors, "no-errors", false, "leave out the _error columns")
	return cmd
}
