package main

import (
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/maint"
	"congressd/internal/schema"
	"congressd/internal/text"
)

func newUninstallCommand(app *app) *cobra.Command {
	var cascade bool
	cmd := &cobra.Command{
		Use:   "uninstall",
		Short: "Remove every sample and the congress schema",
		Long:  "Uninstall leaves the database as congressd found it. It never touches your tables' rows.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := app.withSchema(cmd.Context(), func(conn *pgx.Conn) error {
				samples, err := maint.Uninstall(cmd.Context(), conn, cascade)
				if err != nil {
					return err
				}
				return app.say("Removed " + text.Plural(len(samples), "sample", "samples") + " and the congress schema.")
			})
			if errors.Is(err, schema.ErrNotInstalled) {
				return app.say("congressd is not installed in this database.")
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also drop your own objects that are built on them")
	return cmd
}
