package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"congressd/internal/catalog"
	"congressd/internal/maint"
	"congressd/internal/pgsql"
	"congressd/internal/schema"
	"congressd/internal/text"
)

func newStatusCommand(app *app) *cobra.Command {
	var asJSON, check bool
	cmd := &cobra.Command{
		Use:   "status [NAME...]",
		Short: "Show each sample's state, size and lag",
		Long: `Status lists the samples that the role owns or may read, as the view congress.status does.

With --check it fails if one is stale, not yet built, or further behind than --max-lag. A manual
sample is behind once its scheduled refresh is that late.`,
		Example: `  congressd status
  congressd status flights --json
  congressd status --check --max-lag 5m`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			statuses, err := loadStatuses(cmd.Context(), app, names, check)
			if err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(app.stdout)
				encoder.SetIndent("", "  ")
				err = encoder.Encode(statuses)
			} else {
				err = printStatuses(app.stdout, statuses)
			}
			if err != nil || !check {
				return err
			}
			return checkStatuses(statuses, cmp.Or(app.config.MaxLag, maint.DefaultMaxLag))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	cmd.Flags().BoolVar(&check, "check", false, "exit 1 if a sample is stale or lagging")
	cmd.Flags().Duration("max-lag", maint.DefaultMaxLag, "the most lag that --check accepts")
	return cmd
}

func loadStatuses(ctx context.Context, app *app, names []string, check bool) ([]maint.Status, error) {
	conn, err := app.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	// A check that is pointed at the wrong database must not pass.
	if err := schema.Check(ctx, conn); errors.Is(err, schema.ErrNotInstalled) && len(names) == 0 && !check {
		return []maint.Status{}, nil
	} else if err != nil {
		return nil, err
	}
	samples, err := catalog.Named(ctx, conn, names...)
	if err != nil {
		return nil, err
	}
	return maint.Statuses(ctx, conn, samples)
}

func printStatuses(out io.Writer, statuses []maint.Status) error {
	if len(statuses) == 0 {
		_, err := fmt.Fprintln(out, `No samples yet; "congressd create" makes one.`)
		return err
	}
	table := text.Table{
		Header: []string{"sample", "table", "state", "maintenance", "rows", "sampled", "strata", "backlog", "lag", "built"},
		Right:  []bool{false, false, false, false, true, true, true, true, true},
	}
	var notes strings.Builder
	for _, s := range statuses {
		name, backlog, lag, built := pgsql.Display(s.Name), "", "", ""
		if s.Backlog != nil {
			backlog, lag = text.Count(*s.Backlog), s.Lag().Round(100*time.Millisecond).String()
		}
		if s.BuiltAt != nil {
			built = s.BuiltAt.Format(time.DateTime)
		}
		table.Add(name, s.Table, string(s.State), string(s.Maintenance),
			text.Count(s.Population), text.Count(s.Sampled), text.Count(s.Strata), backlog, lag, built)
		if s.StaleReason != "" {
			fmt.Fprint(&notes, "\n", text.Safe(name+" is stale: "+s.StaleReason))
		}
		if s.LastError != "" {
			fmt.Fprint(&notes, "\n", text.Safe(name+" last failed with: "+s.LastError))
		}
	}
	if err := table.Write(out); err != nil || notes.Len() == 0 {
		return err
	}
	_, err := fmt.Fprintln(out, notes.String())
	return err
}

func checkStatuses(statuses []maint.Status, maxLag time.Duration) error {
	var problems []error
	for _, s := range statuses {
		if problem := s.Problem(maxLag); problem != "" {
			problems = append(problems, fmt.Errorf("sample %s is not current: %s", pgsql.Display(s.Name), problem))
		}
	}
	if len(problems) == 0 {
		return nil
	}
	return fmt.Errorf("%w\nrun \"congressd refresh\", or see that \"congressd run\" is running", errors.Join(problems...))
}
