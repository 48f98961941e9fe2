package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"congressd/internal/pg/localpg"
)

// serverSettings are all that the benchmark's server changes from PostgreSQL's defaults.
var serverSettings = []string{"shared_buffers=2GB", "max_wal_size=8GB", "max_connections=300"}

// Options are the command line of cmd/bench.
type Options struct {
	Data     string // Folder of the real tables' CSV files.
	DB       string // A superuser's URL; empty starts a private server.
	Binary   string // Path of congressd; empty builds it.
	Baseline string // Path of another congressd to compare with; empty compares with none.
	Plots    string // Directory to write plots to; empty writes none.
	Table    string // The only table that the coverage and outliers suites measure; empty measures all.
	CSV      string // File for the coverage suite's line per query; empty writes none.
	Rebuild  bool   // Discards the databases that B.Kept kept in earlier runs.
	Quick    bool

	Dashboards string // Folder of the dashboard suites' files of queries.
	Seeds      []int  // Of the samples that the dashboard suites score.
	Rows       int    // Of their generated tables; 0 leaves it to each.
	Verbose    bool   // Lists every query that they score.
}

// runner is what the suites of one run share.
type runner struct {
	options  Options
	started  time.Time
	scratch  string
	admin    url.URL
	password string   // Of ownerRole.
	rebuilt  []string // The kept databases that this run has discarded.
	met      int
	missed   int
}

// Run runs the suites one after another and writes a Markdown report. A failed
// suite is an error, but does not stop the others; a missed target is only reported.
func Run(ctx context.Context, options Options, suites []Suite, report io.Writer) (err error) {
	r := &runner{options: options, started: time.Now(), password: rand.Text()}
	if r.scratch, err = os.MkdirTemp("", "congress-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(r.scratch)) }()
	if options.DB == "" {
		server, err := localpg.Start(ctx, localpg.Options{Durable: true, Settings: serverSettings, Notices: os.Stderr})
		if err != nil {
			return err
		}
		defer server.Close()
		options.DB = server.URL()
	}
	admin, err := url.Parse(options.DB)
	if err != nil || !strings.HasPrefix(admin.Scheme, "postgres") {
		return errors.New("--db must be a superuser's postgres:// URL")
	}
	r.admin = *admin
	if err := r.findBaseline(); err != nil {
		return err
	}
	if err := r.buildBinary(ctx); err != nil {
		return err
	}
	if err := r.runSuite(ctx, Suite{Name: "setup", Title: "Setting", Run: describeSetting}, report); err != nil {
		return err
	}
	for _, suite := range suites {
		err = errors.Join(err, r.runSuite(ctx, suite, report))
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	fmt.Fprintf(report, "Targets: %d met, %d missed. The run took %s.\n", r.met, r.missed, time.Since(r.started).Round(time.Second))
	return err
}

// RunAlone runs a suite that needs neither a scratch server nor a congressd.
func RunAlone(ctx context.Context, options Options, suite Suite, report io.Writer) error {
	r := &runner{options: options, started: time.Now()}
	return r.runSuite(ctx, suite, report)
}

// findBaseline makes the path absolute, because commands run in directories of their own.
func (r *runner) findBaseline() error {
	if r.options.Baseline == "" {
		return nil
	}
	path, err := filepath.Abs(r.options.Baseline)
	if err != nil {
		return err
	}
	if r.options.Baseline, err = exec.LookPath(path); err != nil {
		return fmt.Errorf("--baseline must be the path of a congressd: %w", err)
	}
	return nil
}

func (r *runner) buildBinary(ctx context.Context) error {
	if r.options.Binary != "" {
		return nil
	}
	r.options.Binary = filepath.Join(r.scratch, "congressd")
	output, err := exec.CommandContext(ctx, "go", "build", "-o", r.options.Binary, "congressd/cmd/congressd").CombinedOutput()
	if err != nil {
		return fmt.Errorf("build congressd (run inside the checkout, or pass --binary): %w\n%s", err, output)
	}
	return nil
}

func (r *runner) runSuite(ctx context.Context, suite Suite, report io.Writer) error {
	b := &B{Quick: r.options.Quick, run: r, suite: suite.Name}
	b.Logf("starting")
	b.execute(ctx, suite.Run)
	fmt.Fprintf(report, "## %s\n\n", suite.Title)
	for _, block := range b.blocks {
		fmt.Fprintf(report, "%s\n\n", block)
	}
	if b.failure != "" {
		fmt.Fprint(report, "**This suite failed before its end.**\n\n")
		return fmt.Errorf("suite %s: %s", suite.Name, b.failure)
	}
	return nil
}
