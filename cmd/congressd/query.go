package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"congressd/internal/cli/console"
	"congressd/internal/cli/output"
)

// nullParam is how --param spells NULL, as COPY does.
const nullParam = `\N`

func newQueryCommand(app *app) *cobra.Command {
	var (
		flags   sqlFlags
		asJSON  bool
		request = console.Request{Style: output.Style{Format: output.Table}}
	)
	cmd := &cobra.Command{
		Use:   "query [SQL | -f FILE]",
		Short: "Answer a query from totals, a sample or the table, with error bounds",
		Long: `Answers a query written against the table, from the cheapest source that is good enough:
exact totals, then a sample, whose estimates come with their errors, then the table. The
answer says which it was, and why. The query runs in a read-only transaction.`,
		Example: `  congressd query "SELECT origin, avg(delay) FROM flights GROUP BY origin"
  congressd query --format chart "SELECT departed::date, count(*) FROM flights GROUP BY 1"
  congressd query --compare -f report.sql
  congressd query --max-error 5% --format json --param 500 \
      'SELECT origin, count(*) FROM flights WHERE distance > $1 GROUP BY 1'`,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := flags.checkLimits(cmd); err != nil {
				return err
			}
			if flags.options.Exact && request.Compare {
				return usageError{errors.New("--compare sets estimates beside the exact answer, so it cannot go with --exact")}
			}
			if request.SQL, err = flags.read(args); err != nil {
				return err
			}
			request.Options = flags.options
			if asJSON {
				request.Style.Format = output.JSON
			}
			return onConsole(cmd.Context(), app, request, console.Console.Query)
		},
	}
	flags.register(cmd)
	flags.registerLimits(cmd)
	cmd.Flags().BoolVar(&flags.options.Exact, "exact", false, "run the query unchanged")
	cmd.Flags().BoolVar(&request.Compare, "compare", false, "also run the exact query, and show the real errors and the speed-up")
	cmd.Flags().BoolVar(&request.Style.Verbatim, "verbatim", false, "in CSV, put no apostrophe before text that a spreadsheet would run as a formula")
	cmd.Flags().Func("format", "`FORMAT` of the result: table, csv, json or chart (default table)", func(name string) (err error) {
		request.Style.Format, err = output.ParseFormat(name)
		return err
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "the same as --format json")
	cmd.MarkFlagsMutuallyExclusive("json", "format")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format",
		cobra.FixedCompletions([]string{"table", "csv", "json", "chart"}, cobra.ShellCompDirectiveNoFileComp)))
	registerParams(cmd, &request)
	return cmd
}

func registerParams(cmd *cobra.Command, request *console.Request) {
	cmd.Flags().Func("param", "`VALUE` of $1; repeat it for $2 and so on; "+nullParam+" is NULL", func(value string) error {
		param := append([]byte{}, value...)
		if value == nullParam {
			param = nil
		}
		request.Params = append(request.Params, param)
		return nil
	})
}

// onConsole connects and hands a request to one of the console's methods.
func onConsole(ctx context.Context, app *app, request console.Request, do func(console.Console, context.Context, console.Request) error) error {
	conn, err := app.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	request.Style.Terminal = isTerminal(app.stdout)
	request.Style.Width = terminalWidth(app.stdout)
	return do(console.Console{Conn: conn, Stdout: app.stdout, Stderr: app.stderr}, ctx, request)
}
