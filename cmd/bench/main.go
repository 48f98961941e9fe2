// Command bench measures congressd against its targets on a real PostgreSQL and
// prints the results as Markdown.
//
//	go run ./cmd/bench [--data DIR] [--db URL] [suite...]
//
// Each suite stands in a file of its own and registers itself.
package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"congressd/internal/bench"
)

var suites = map[string]bench.Suite{}

// register adds a suite. Call it from the init function of the suite's file.
func register(name, title string, run func(b *bench.B)) {
	suites[name] = bench.Suite{Name: name, Title: title, Run: run}
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	var options bench.Options
	cmd := &cobra.Command{
		Use:          "bench [suite...]",
		Long:         "Measures congressd and prints Markdown. With no suite named, runs them all:\n" + listSuites(),
		SilenceUsage: true,
		RunE: func(cmd *cobra.Command, names []string) error {
			chosen, err := chooseSuites(names)
			if err != nil {
				return err
			}
			return bench.Run(cmd.Context(), options, chosen, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Data, "data", os.Getenv("CONGRESS_DATA"), "`folder` of the real tables' CSV files (or CONGRESS_DATA)")
	flags.StringVar(&options.DB, "db", "", "a superuser's `URL` on a scratch server, in place of a private one; loaded data stays there")
	flags.StringVar(&options.Binary, "binary", "", "absolute `path` of the congressd to measure, in place of building it")
	flags.StringVar(&options.Baseline, "baseline", "", "`path` of another congressd, which the writes suite compares with")
	flags.StringVar(&options.Plots, "plots", "", "`folder` to write SVG plots to")
	flags.StringVar(&options.Table, "table", "", "in coverage and outliers, measure only this `table`")
	flags.StringVar(&options.CSV, "csv", "", "`file` to which coverage writes a line for each query")
	flags.BoolVar(&options.Rebuild, "rebuild", false, "with --db, discard the samples that coverage and outliers kept")
	flags.BoolVar(&options.Quick, "quick", false, "use small sizes and few repeats, to try a suite out")
	return cmd
}

func suiteNames() []string { return slices.Sorted(maps.Keys(suites)) }

func listSuites() string {
	var list strings.Builder
	for _, name := range suiteNames() {
		fmt.Fprintf(&list, "\n  %-18s %s", name, suites[name].Title)
	}
	return list.String()
}

// chooseSuites finds each name, or failing that the family it begins: "paper"
// stands for every "paper-…".
func chooseSuites(names []string) ([]bench.Suite, error) {
	if len(names) == 0 {
		names = suiteNames()
	}
	var chosen []bench.Suite
	for _, name := range names {
		matches := []string{name}
		if _, ok := suites[name]; !ok {
			matches = slices.DeleteFunc(suiteNames(), func(other string) bool { return !strings.HasPrefix(other, name+"-") })
		}
		if len(matches) == 0 {
			return nil, fmt.Errorf("there is no suite %q; choose from:%s", name, listSuites())
		}
		for _, match := range matches {
			chosen = append(chosen, suites[match])
		}
	}
	return chosen, nil
}
