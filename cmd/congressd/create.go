package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/config"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/sample/choose"
	"congressd/internal/sample/design"
	"congressd/internal/text"
)

func newCreateCommand(app *app) *cobra.Command {
	var (
		spec           catalog.Spec
		dryRun, asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "create TABLE",
		Short: "Sample a table, and make its approx_ view",
		Long: `Create draws a stratified sample of a table, inside the server, and makes the view
approx_NAME beside the table. If it fails or is interrupted, nothing is left behind.

With no flags it chooses the strata, the size, a unit and sets of exact totals, and prints why, as
config that "congressd apply" takes. Any flag is respected and the rest is chosen, except that
with --group-by there are no sets of totals unless --time or --totals asks for them.`,
		Example: `  congressd create flights
  congressd create flights --dry-run > congressd.yaml
  congressd create flights --time departed --size 2%
  congressd create flights --totals "origin, departed by day" --totals "departed by hour"
  congressd create events --unit user_id:2%
  congressd create flights --group-by origin,destination --size 1%
  congressd create flights --group-by origin --size 30000 --strategy optimal --measure delay --name by_origin
  congressd create flights --join origin --group-by origin.state --size 1% --name by_state
  congressd create flights --group-by origin --recency "departed: 90 days" --size 1% --dry-run`,
		Args: oneTable,
		RunE: func(cmd *cobra.Command, args []string) error {
			spec.Table = args[0]
			if err := choose.Check(spec); err != nil {
				return usageError{err}
			}
			return runCreate(cmd.Context(), app, spec, dryRun, asJSON)
		},
	}
	addSpecFlags(cmd, &spec)
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "change nothing: show the choices, or if none is left, how each strategy would share the budget")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	app.addYesFlag(cmd)
	return cmd
}

func addSpecFlags(cmd *cobra.Command, spec *catalog.Spec) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&spec.GroupBy, "group-by", nil, "`columns` or immutable expressions that queries group by (default: chosen)")
	flags.StringVar(&spec.Size, "size", "", "the budget: a `size` such as 1% or 30000 (default: chosen)")
	flags.StringVar(&spec.Time, "time", "", "a date or timestamp `column` to keep exact totals over")
	flags.StringArrayVar(&spec.Totals, "totals", nil, "a `set` of exact totals to keep: \"origin, departed by day\", or by minute, quarter-hour or hour")
	flags.StringVar(&spec.Reserve, "reserve", "", "the `share` of the table, such as 5%, in a second tier for when the sample is too rough")
	flags.StringArrayVar(&spec.Units, "unit", nil, "keep all rows of some values of a `column` or expression, to count users: user_id, user_id:2% or none")
	flags.StringVar(&spec.Name, "name", "", "the sample's `name` (default: the table's)")
	choiceFlag(cmd, &spec.Strategy, "strategy", "how groups share the budget (default congress)", catalog.Strategies)
	choiceFlag(cmd, &spec.Layout, "layout", "where scale factors are stored (default normalized)", catalog.Layouts)
	choiceFlag(cmd, &spec.Maintenance, "maintenance", "whether triggers follow writes (default live, where possible)", catalog.Maintenances)
	flags.StringArrayVar(&spec.Columns, "columns", nil, "store only these `columns`, beside those that groups and measures use")
	flags.StringArrayVar(&spec.Key, "key", nil, "unique `columns`, where no primary key is declared")
	flags.Int64Var(&spec.Seed, "seed", 0, "another seed draws another sample")
	flags.BoolVar(&spec.OnePass, "one-pass", false, "read the table once instead of twice")
	flags.StringArrayVar(&spec.Measures, "measure", nil, "a numeric `expression` to keep exact totals of, and to add rows where it varies")
	flags.StringArrayVar(&spec.Moments, "moments", nil, "the numeric `columns` to keep exact totals of, with no say in the allocation, or none")
	flags.StringVar(&spec.Outliers, "outliers", "", "take extreme rows whole: auto, off or a `share` of the budget (default auto, but off for a named strategy of the paper)")
	flags.StringArrayVar(&spec.Joins, "join", nil, "a `dimension` to join in: a foreign key's column, or \"airports AS o ON o.iata = origin\"")
	flags.StringArrayVar(&spec.Groupings, "grouping", nil, "tune to this `grouping` alone, or with others: \"origin: 3\", \"()\", \"*\"")
	flags.StringArrayVar(&spec.Prefer, "prefer", nil, "weigh the groups that meet a `condition`: \"origin = 'ATL': 5\"")
	flags.StringArrayVar(&spec.Ranges, "range", nil, "group by weighted `ranges`: \"distance: ..500, 500..1500 = 2, 1500..\"")
	flags.StringVar(&spec.Recency, "recency", "", "halve the weight of older rows at an `interval`: \"departed: 90 days\"")
	flags.StringArrayVar(&spec.Weights, "weight", nil, "a weight vector of your own: an `expression` over the grouping columns")
	flags.StringVar(&spec.RefreshEvery, "refresh-every", "", "how often the daemon rebuilds a manual sample, as a `duration` such as 1h")
	choiceFlag(cmd, &spec.Capture, "capture", "row makes bulk writes slower, but needs no temporary files (default auto)", catalog.Captures)
	flags.Int64Var(&spec.MaxBacklog, "max-backlog", 0, "queued `rows` past which capture stops and the sample awaits a rebuild")
}

// choiceFlag adds a flag whose values the help lists and the shell completes.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices []T) {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	cmd.Flags().Func(name, usage+"; the `choice` is "+strings.Join(words, ", "), func(given string) error {
		*value = T(given)
		return nil
	})
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// created is what create --json prints.
type created struct {
	Name        string              `json:"name"`
	Table       string              `json:"table"`
	View        string              `json:"view"`
	Strategy    catalog.Strategy    `json:"strategy"`
	Layout      catalog.Layout      `json:"layout"`
	Maintenance catalog.Maintenance `json:"maintenance"`
	sample.Summary
	Seconds float64 `json:"seconds"`
	// Moments are the measures and columns that have them, and WithoutMoments the columns past the limit.
	Moments        []string             `json:"moments"`
	WithoutMoments []string             `json:"without_moments"`
	Outliers       sample.OutlierReport `json:"outliers"`
	Units          []maint.UnitStatus   `json:"units"`
	// Choices is nil if the flags left nothing to choose.
	*choose.Choices
}

// notes says what the build keeps beside the sample, and what it chose unasked.
func (c created) notes() []string {
	var notes []string
	if len(c.Outliers.Limits) > 0 {
		notes = append(notes, "It "+c.Outliers.String()+".")
	}
	for _, unit := range c.Units {
		notes = append(notes, "It "+unit.String()+".")
	}
	if len(c.WithoutMoments) > 0 {
		names := make([]string, len(c.WithoutMoments))
		for i, name := range c.WithoutMoments {
			names[i] = pgsql.Display(name)
		}
		notes = append(notes, fmt.Sprintf("Only %d columns get exact moments unasked, which leaves out %s; --measure adds one.",
			design.MaxMoments, strings.Join(names, ", ")))
	}
	return notes
}

func runCreate(ctx context.Context, app *app, spec catalog.Spec, dryRun, asJSON bool) error {
	conn, err := app.connectForUpkeep(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	choices, err := choose.Complete(ctx, conn, spec)
	if err != nil {
		return err
	}
	wanted, err := design.Resolve(ctx, conn, choices.Spec)
	if err != nil {
		return err
	}
	if err := app.preflight(ctx, conn, planFor(wanted), dryRun); err != nil {
		return err
	}
	switch {
	case dryRun && !choose.Open(spec):
		return previewSample(ctx, app, conn, wanted, asJSON)
	case dryRun && asJSON:
		return json.NewEncoder(app.stdout).Encode(choices)
	case choose.Open(spec) && !asJSON: // They come first, to be read while the build runs.
		if _, err := fmt.Fprintln(app.stdout, config.Format(choices)); err != nil || dryRun {
			return err
		}
	}
	return createSample(ctx, app, conn, choices, asJSON)
}

func createSample(ctx context.Context, app *app, conn *pgx.Conn, choices choose.Choices, asJSON bool) error {
	if err := app.removeLeftoversFirst(ctx, conn); err != nil {
		return err
	}
	start := time.Now()
	step, done := app.progress()
	s, summary, err := maint.Create(ctx, conn, choices.Spec, step)
	done()
	if err != nil {
		return err
	}
	result := created{
		Name: s.Name, Table: s.Table.String(), View: catalog.Relation{Schema: s.Table.Schema, Name: s.ViewName()}.String(),
		Strategy: s.Design.Strategy, Layout: s.Design.Layout, Maintenance: s.Design.Maintenance,
		Summary: summary, Seconds: time.Since(start).Round(time.Millisecond).Seconds(),
		Moments: s.Design.MomentNames(), WithoutMoments: append([]string{}, s.Design.WithoutMoments...),
		Outliers: sample.BuiltOutliers(s.Design, summary.Outliers), Units: maint.UnitStatuses(s),
	}
	if len(choices.Made) > 0 {
		result.Choices = &choices
	}
	if asJSON {
		return json.NewEncoder(app.stdout).Encode(result)
	}
	upkeep := `Triggers queue the table's changes; "congressd run" or "congressd refresh" applies them.`
	if s.Design.Maintenance == catalog.Manual {
		upkeep = `It does not follow writes; "congressd refresh" draws it anew.`
	}
	notes := append(result.notes(), upkeep, "Try: congressd query "+text.ShellWord(sample.TableQuery(s)))
	_, err = io.WriteString(app.stdout, text.SafeLines(fmt.Sprintf("Created sample %s: %s of %s in %s, in %.1f s.\n%s\nQuery it through %s:\n\n%s\n",
		pgsql.Display(s.Name), text.Count(summary.Sampled), text.Plural(summary.Population, "row", "rows"),
		text.Plural(summary.Strata, "stratum", "strata"), result.Seconds, strings.Join(notes, "\n"), result.View, sample.ExampleQuery(s))))
	return err
}
