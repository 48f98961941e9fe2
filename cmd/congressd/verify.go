package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"congressd/internal/maint"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/text"
)

func newVerifyCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use:   "verify [NAME...]",
		Short: "Check samples against their tables, row for row",
		Long: `Verify recomputes each sample from its table and compares every count, total, cell and stored row.
It exits 1 unless they agree.

It applies the queued changes first, in the same snapshot, so it can run while the table is being
written to. It reads the table twice, and once more for each set of totals and each unit. The sample
is not maintained meanwhile.`,
		Example: `  congressd verify
  congressd verify flights`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			ctx := cmd.Context()
			conn, err := app.connectForUpkeep(ctx)
			if err != nil {
				return err
			}
			defer conn.Close(ctx)
			samples, err := maintainable(ctx, conn, names)
			if err != nil {
				return err
			}
			if len(samples) == 0 {
				fmt.Fprintln(app.stderr, "No samples to verify.")
			}
			var failures []error
			for _, s := range samples {
				name := pgsql.Display(s.Name)
				switch report, err := maint.Verify(ctx, conn, s); {
				case ctx.Err() != nil:
					return ctx.Err()
				case err != nil:
					failures = append(failures, sampleError("verify", s, err))
				case len(report.Problems) > 0:
					failures = append(failures, fmt.Errorf("sample %s does not agree with its table: %s; run \"congressd refresh --full %[1]s\"",
						name, strings.Join(report.Problems, "; ")))
				default:
					fmt.Fprintln(app.stdout, text.Safe(name+": ok, "+describeVerified(report)+" agree with the table"))
				}
			}
			return errors.Join(failures...)
		},
	}
}

func describeVerified(report sample.Report) string {
	verified := text.Plural(report.Sampled, "sampled row", "sampled rows") + " in " + text.Plural(report.Strata, "stratum", "strata")
	if report.Cells > 0 {
		verified += " and " + text.Plural(report.Cells, "cell", "cells") + " of totals"
	}
	if report.UnitRows > 0 {
		verified += " and " + text.Plural(report.UnitRows, "row", "rows") + " of units"
	}
	return verified
}
