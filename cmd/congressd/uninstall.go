package main

import (
	"errors"
	"fmt"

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
			ctx := cmd.Context()
			conn, err := app.connect(ctx)
			if err != nil {
				return err
			}
			defer conn.Close(ctx)
			if err := schema.Check(ctx, conn); errors.Is(err, schema.ErrNotInstalled) {
				_, err = fmt.Fprintln(app.stdout, "congressd is not installed in this database.")
				return err
			} else if err != nil {
				return err
			}
			samples, err := maint.Uninstall(ctx, conn, cascade)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(app.stdout, "Removed %s and the congress schema.\n", text.Plural(len(samples), "sample", "samples"))
			return err
		},
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also drop your own objects that are built on them")
	return cmd
}
