package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"congressd/internal/cli/reassign"
	"congressd/internal/pg/pgsql"
)

func newReassignCommand(app *app) *cobra.Command {
	var to string
	cmd := &cobra.Command{
		Use:   "reassign [NAME...] --to ROLE",
		Short: "Hand samples over to another role",
		Long: `Reassign gives samples, with their views and triggers' functions, to a role that may read
their tables. Samples that share triggers or a named view go together. Without names it takes all
samples, if they come from one role.

Run it as a superuser, or as a role that holds the rights of both the old and the new owner. It is
one transaction. Afterwards, run "congressd run" or "congressd refresh" as the new owner.`,
		Example: `  congressd reassign --to shop_owner
  congressd reassign flights --to analytics`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			if to == "" {
				return usageError{errors.New("name the new owner with --to ROLE")}
			}
			role, err := pgsql.ParseName(to)
			if err != nil {
				return usageError{err}
			}
			conn, err := app.connectForUpkeep(cmd.Context())
			if err != nil {
				return err
			}
			defer conn.Close(cmd.Context())
			result, err := reassign.Run(cmd.Context(), conn, names, role)
			if err != nil {
				return err
			}
			return reportHandover(app, result, role)
		},
	}
	cmd.Flags().StringVar(&to, "to", "", "the `role` that is to own the samples")
	return cmd
}

func reportHandover(app *app, result reassign.Result, to string) error {
	var lines []string
	for _, s := range result.Samples {
		line := fmt.Sprintf("Gave sample %s from role %s to %s", pgsql.Display(s.Name), pgsql.Display(s.From), pgsql.Display(to))
		if s.From == to {
			line = fmt.Sprintf("Sample %s belongs wholly to role %s", pgsql.Display(s.Name), pgsql.Display(to))
		}
		if s.Because != "" {
			line += " too, as " + s.Because
		}
		lines = append(lines, line+".")
	}
	if result.CatalogOwner != "" {
		lines = append(lines, "The congress schema's objects had several owners, and now belong to role "+pgsql.Display(result.CatalogOwner)+".")
	}
	if len(lines) == 0 {
		return errors.New("there is no sample whose owner's rights this role holds; connect as a superuser, " +
			"or as a member of both the old and the new owner")
	}
	for _, note := range result.Notes {
		app.warn(note)
	}
	for _, line := range lines {
		if err := app.say(line); err != nil {
			return err
		}
	}
	return nil
}
