package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
)

func newRootCommand(app *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "congressd",
		Short: "Approximate GROUP BY answers for PostgreSQL, with error bounds",
		Long: `congressd keeps a small stratified sample of a big table current, and answers
GROUP BY queries from it in milliseconds, with every group present and an error bound.`,
		Example: `  congressd demo
  congressd create flights
  congressd query "SELECT origin, avg(delay) FROM flights GROUP BY origin"`,
		Version:       fullVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetArgs(escapeSQLArgs(os.Args[1:]))
	root.SetVersionTemplate("congressd {{.Version}}\n")
	root.Flags().Bool("version", false, "print the version")
	root.SetOut(app.stdout)
	root.SetErr(app.stderr)
	root.PersistentFlags().StringVar(&app.db, "db", "",
		"database `URL` (default: CONGRESS_DB, the config file, DATABASE_URL, then the PG* variables)")
	root.PersistentFlags().StringVar(&app.configFile, "config", "",
		"config `FILE` (default: CONGRESS_CONFIG, then congressd.yaml or .toml here or in /etc/congressd)")
	root.AddCommand(
		newDemoCommand(app),
		newCreateCommand(app),
		newRunCommand(app),
		newRefreshCommand(app),
		newStatusCommand(app),
		newVerifyCommand(app),
		newDropCommand(app),
		newReassignCommand(app),
		newUninstallCommand(app),
		newApplyCommand(app),
		newAdviseCommand(app),
		newMigrateCommand(app),
		newQueryCommand(app),
		newExplainCommand(app),
		newRewriteCommand(app),
		newViewCommand(app),
		newFDWCommand(app),
		newVersionCommand(app),
	)
	markStart(app, root)
	return root
}

// markStart lets main tell wrong usage, which cobra finds before a command runs, from failure.
func markStart(app *app, cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			app.started = true
			if err := app.configure(cmd); err != nil {
				return err
			}
			return run(cmd, args)
		}
	} else if cmd.HasParent() {
		// cobra would answer a mistyped subcommand with help and success.
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unknown command %q for %q", args[0], cmd.CommandPath())
			}
			return cmd.Help()
		}
	}
	for _, child := range cmd.Commands() {
		markStart(app, child)
	}
}
