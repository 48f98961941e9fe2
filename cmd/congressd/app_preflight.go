package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/preflight"
	"congressd/internal/guard"
	"congressd/internal/pg/catalog"
)

var errDeclined = errors.New("nothing was made; add --yes to go on without being asked")

func (a *app) addYesFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&a.yes, "yes", "y", false, "on a terminal, go on after a warning without asking")
}

// planFor describes the making of some samples to package preflight.
func planFor(samples ...*catalog.Sample) preflight.Plan {
	return preflight.Plan{
		Sample:           len(samples) > 0,
		TransitionTables: slices.ContainsFunc(samples, usesTransitionTables),
	}
}

func usesTransitionTables(s *catalog.Sample) bool {
	return s.Design.Maintenance == catalog.Live && s.Spec.Capture != catalog.ByRow
}

// preflight prints the warnings that apply to a plan. Where one calls for it, it asks whether to go
// on, but only on a terminal: a script has nobody to answer.
func (a *app) preflight(ctx context.Context, conn *pgx.Conn, plan preflight.Plan, dryRun bool) error {
	warnings, err := preflight.Check(ctx, conn, plan)
	if err != nil {
		return err
	}
	ask := false
	for _, warning := range warnings {
		a.warn(warning.Text)
		ask = ask || warning.Confirm
	}
	if !ask || dryRun || a.yes || !isTerminal(os.Stdin) || !isTerminal(a.stderr) {
		return nil
	}
	return a.confirm(ctx)
}

func (a *app) confirm(ctx context.Context) error {
	fmt.Fprint(a.stderr, "Go on all the same? [y/N] ")
	answered := guard.Go(func() error {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // The end of input is a no.
		if answer := strings.ToLower(strings.TrimSpace(line)); answer != "y" && answer != "yes" {
			return errDeclined
		}
		return nil
	})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-answered:
		return err
	}
}
