package main

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/spf13/cobra"

	"congressd/internal/guard"
	"congressd/internal/maint"
	"congressd/internal/serve/daemon"
)

// maxWorkers is far more than helps, and keeps a typing slip from using up the server's connections.
const maxWorkers = 64

func newRunCommand(app *app) *cobra.Command {
	var logLevel, logFormat string
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Keep samples current, until stopped",
		Long: `Run is the daemon. It applies queued changes to live samples, rebuilds stale ones and
refreshes manual ones on their schedule, for every sample that the role owns or later makes.

It outlasts restarts of the server, and on a standby it waits for promotion. Several daemons,
and "congressd refresh", are safe together. SIGTERM or Ctrl-C stops it cleanly.`,
		Example: `  congressd run
  congressd run --http 127.0.0.1:9187 --listen 127.0.0.1:6543`,
		Args: cobra.NoArgs,
	}
	defaults := maint.Options{}.WithDefaults()
	set := cmd.Flags()
	set.String("http", "", "serve /healthz, /readyz and /metrics on this `address`")
	set.Duration("poll-interval", defaults.PollInterval, "longest time between looks at a sample")
	set.Duration("scan-interval", defaults.ScanInterval, "least time between top-ups of a sample")
	set.Int("batch-rows", int(defaults.BatchRows), "queued rows to apply in one transaction")
	set.Int("workers", defaults.Workers, "samples to work on at once")
	set.StringVar(&logLevel, "log-level", "info", "debug, info, warn or error")
	set.StringVar(&logFormat, "log-format", "text", "text or json")
	listen := addListenFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		logger, err := newLogger(app.stderr, logLevel, logFormat)
		if err != nil {
			return usageError{err}
		}
		if app.config.Workers > maxWorkers {
			return usageError{fmt.Errorf("%d workers are more than the limit of %d; lower --workers", app.config.Workers, maxWorkers)}
		}
		slog.SetDefault(logger) // Package guard logs there.
		registry := prometheus.NewRegistry()
		registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
		group, ctx := guard.WithContext(cmd.Context())
		maintainer, err := daemon.New(ctx, app.url(), app.maintOptions(), logger, registry)
		if err != nil {
			return err
		}
		defer maintainer.Close()

		group.Go(func() error { return maintainer.Run(ctx) })
		group.Go(func() error { return listen.serve(ctx, app, logger, registry) })
		if app.config.HTTP != "" {
			group.Go(func() error { return maintainer.Serve(ctx, app.config.HTTP, registry) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
		logger.Info("stopped")
		return nil
	}
	return cmd
}

// maintOptions returns the settings of maintenance, from the flags, the variables and the file.
func (a *app) maintOptions() maint.Options {
	return maint.Options{
		PollInterval: a.config.PollInterval, ScanInterval: a.config.ScanInterval,
		BatchRows: int64(a.config.BatchRows), Workers: a.config.Workers,
	}
}

func newLogger(out io.Writer, levelName, format string) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(levelName)) != nil {
		return nil, fmt.Errorf("--log-level %q is not debug, info, warn or error", levelName)
	}
	options := &slog.HandlerOptions{Level: level}
	switch format {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return nil, fmt.Errorf("--log-format %q is not text or json", format)
}
