// Package bench is the harness under cmd/bench: databases to measure on,
// congressd and pgbench as child processes, medians, and Markdown output.
//
// A suite is a function of a [*B]. As in a test, a helper that meets an error
// ends the suite, so call helpers only from the suite's own goroutine:
//
//	db := b.Flights()
//	db.Run("create", "flights", "--group-by", "origin", "--size", "1%")
//	exact, approx := db.Time(exactSQL), db.Time(approxSQL)
//	table := b.Table("Queries", "exact", "sample", "speed-up", "target")
//	table.Row(bench.Duration(exact), bench.Duration(approx),
//		bench.Times(bench.Ratio(exact, approx)), b.AtLeast(bench.Ratio(exact, approx), 30, "×"))
package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
)

// Suite is a group of measurements that can run alone.
type Suite struct {
	Name  string // What the command line calls it.
	Title string // Its heading in the report.
	Run   func(b *B)
}

// B is the state of one running suite.
type B struct {
	// Ctx ends on Ctrl-C and when the suite ends.
	Ctx context.Context //nolint:containedctx // As testing.T has one, so that helpers need no argument.
	// Quick asks for small sizes and few repeats, to try a suite out.
	Quick bool

	run      *runner
	suite    string
	cleanups []func()
	blocks   []fmt.Stringer
	failure  string
}

// Fatalf ends the suite as failed. The tables so far are still printed.
func (b *B) Fatalf(format string, args ...any) {
	b.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

// Check ends the suite as failed unless err is nil.
func (b *B) Check(err error) {
	if err != nil {
		b.Fatalf("%s", pgsql.Describe(err))
	}
}

// Skipf ends the suite, and says in the report why the rest was not run.
func (b *B) Skipf(format string, args ...any) {
	b.Note("Not run: "+format+".", args...)
	runtime.Goexit()
}

// Logf reports progress on standard error.
func (b *B) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%6.0fs %s: %s\n", time.Since(b.run.started).Seconds(), b.suite, fmt.Sprintf(format, args...))
}

// Cleanup registers a function to run when the suite ends, last first.
func (b *B) Cleanup(f func()) { b.cleanups = append(b.cleanups, f) }

// Await waits until the condition holds, and fails the suite after ten minutes. what completes the
// sentence "timed out waiting until ...".
func (b *B) Await(what string, condition func() bool) {
	for deadline := time.Now().Add(10 * time.Minute); !condition(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("timed out waiting until %s", what)
		}
	}
}

// TempDir returns a new directory that is removed when the run ends.
func (b *B) TempDir() string {
	dir, err := os.MkdirTemp(b.run.scratch, b.suite)
	b.Check(err)
	return dir
}

// PlotDir returns the directory for plots, or "" if none were asked for.
func (b *B) PlotDir() string { return b.run.options.Plots }

// OnlyTable returns the one table to measure, or "" for all.
func (b *B) OnlyTable() string { return b.run.options.Table }

// CSVPath returns the file for detailed results, or "" if none was asked for.
func (b *B) CSVPath() string { return b.run.options.CSV }

// Seeds returns the seeds of the samples to score.
func (b *B) Seeds() []int { return b.run.options.Seeds }

// Verbose reports whether every scored query is to be listed.
func (b *B) Verbose() bool { return b.run.options.Verbose }

// GeneratedRows returns the size for a generated table: what was asked for, or else the usual one.
func (b *B) GeneratedRows(usual int) int { return cmp.Or(b.run.options.Rows, usual) }

// Pick returns full, or quick under --quick.
func Pick[T any](b *B, full, quick T) T {
	if b.Quick {
		return quick
	}
	return full
}

// execute runs a suite and then its clean-ups.
func (b *B) execute(ctx context.Context, suite func(*B)) {
	ctx, cancel := context.WithCancel(ctx)
	b.Ctx = ctx
	b.runStep(func() { suite(b) })
	cancel()
	for _, cleanup := range slices.Backward(b.cleanups) {
		b.runStep(cleanup)
	}
}

// runStep runs f on a goroutine of its own, which Fatalf can end. A panic fails the suite.
func (b *B) runStep(f func()) {
	err := <-guard.Go(func() error {
		f()
		return nil
	})
	if err != nil {
		b.failure = err.Error()
	}
}
