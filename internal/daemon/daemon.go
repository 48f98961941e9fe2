// Package daemon keeps samples current for as long as it runs.
//
// It holds no state that matters: each pass over a sample is a call of maint.Refresh, which takes
// the sample's lock in the database. So any number of daemons and cron jobs may run together, and
// when one dies the others carry on with no election.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"congressd/internal/catalog"
	"congressd/internal/maint"
	"congressd/internal/pgsql"
	"congressd/internal/schema"
)

const (
	// surveyTimeout ends a look at the database that hangs, so that /readyz tells the truth.
	surveyTimeout = 15 * time.Second
	// spareConnections serve the survey and /metrics while every worker is busy.
	spareConnections = 2
	maxReconnectWait = 10 * time.Second
)

var errStandby = errors.New("the server is a standby; waiting for its promotion")

// Daemon maintains every sample that its role owns in one database.
type Daemon struct {
	options maint.Options
	log     *slog.Logger
	config  *pgx.ConnConfig
	pool    *pgxpool.Pool
	metrics *metrics
	bell    doorbell

	workers, scans *semaphore.Weighted
	// reached is set while the last survey got an answer from the database.
	reached atomic.Bool
}

// New prepares a daemon and registers its metrics. It does not connect yet. Call Close when done.
func New(ctx context.Context, url string, options maint.Options, log *slog.Logger, registry prometheus.Registerer) (*Daemon, error) {
	config, err := pgsql.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	options = options.WithDefaults()
	poolConfig, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, errors.New("the pool_ settings in the database URL cannot be read; remove them and use --workers")
	}
	poolConfig.ConnConfig, poolConfig.MaxConns = config, int32(options.Workers+spareConnections)
	poolConfig.MaxConnIdleTime = time.Minute
	pool, err := pgxpool.NewWithConfig(ctx, poolConfig)
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		options: options, log: log, config: config, pool: pool,
		workers: semaphore.NewWeighted(int64(options.Workers)),
		scans:   semaphore.NewWeighted(int64(max(1, options.Workers/2))),
	}
	d.metrics = newMetrics(d, registry)
	return d, nil
}

// Close closes the daemon's connections, once Run has returned.
func (d *Daemon) Close() { d.pool.Close() }

// Run works until ctx ends, and then returns nil once all work in hand is rolled back. It outlasts
// a database that is down, a standby or not yet set up. It fails only on a schema too new for it.
func (d *Daemon) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	crew := crew{daemon: d, stop: map[int32]context.CancelFunc{}}
	defer crew.running.Wait()
	defer cancel()

	var (
		listening sync.Once
		said      string
		retry     = backoff{most: maxReconnectWait}
	)
	for {
		samples, err := d.survey(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if _, tooNew := errors.AsType[*schema.TooNewError](err); tooNew {
			return err
		}
		waiting := errors.Is(err, errStandby) || errors.Is(err, schema.ErrNotInstalled)
		d.reached.Store(err == nil || waiting)

		pause, news := d.options.PollInterval, fmt.Sprint(err)
		switch {
		case err == nil:
			listening.Do(func() { crew.running.Go(func() { d.listen(ctx) }) })
			if news != said {
				d.log.Info("maintaining samples", "samples", len(samples))
				_ = d.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error { // The next survey reports a failure.
					d.regenerateViews(ctx, conn.Conn())
					return nil
				})
			}
		case waiting && news != said:
			d.log.Info(news)
		case !waiting:
			pause = retry.next()
			d.metrics.connectErrors.Inc()
			d.log.Error("cannot use the database", "error", pgsql.Describe(err), "retry_in", pause.Round(time.Millisecond))
		}
		if d.reached.Load() {
			retry.reset()
			crew.match(ctx, samples)
		}
		said = news
		sleep(ctx, pause)
	}
}

// survey returns the samples to maintain, upgrading the schema first if this binary is newer.
func (d *Daemon) survey(ctx context.Context) (samples []*catalog.Sample, err error) {
	look, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	err = d.pool.AcquireFunc(look, func(conn *pgxpool.Conn) error {
		var standby bool
		if err := conn.QueryRow(look, "SELECT pg_catalog.pg_is_in_recovery()").Scan(&standby); err != nil {
			return err
		}
		if standby {
			// If the address leads elsewhere after a failover, the next look must find that out.
			_ = conn.Conn().Close(look)
			return errStandby
		}
		if err := schema.Check(look, conn); err != nil {
			return err
		}
		samples, err = catalog.Owned(look, conn)
		return err
	})
	if _, outdated := errors.AsType[*schema.OutdatedError](err); outdated {
		if err := schema.Up(ctx, d.config); err != nil {
			return nil, err
		}
		d.log.Info("upgraded the congress schema", "version", schema.Version)
		return d.survey(ctx)
	}
	return samples, err
}

// crew has a goroutine for each sample, so that a slow or failing one holds up no other.
type crew struct {
	daemon  *Daemon
	running sync.WaitGroup
	stop    map[int32]context.CancelFunc
}

// match starts and stops goroutines until there is one for each of the samples.
func (c *crew) match(ctx context.Context, samples []*catalog.Sample) {
	wanted := map[int32]bool{}
	for _, s := range samples {
		wanted[s.ID] = true
		if c.stop[s.ID] == nil {
			keep, stop := context.WithCancel(ctx)
			c.stop[s.ID] = stop
			c.running.Go(func() { c.daemon.keep(keep, s) })
		}
	}
	for id, stop := range c.stop {
		if !wanted[id] {
			stop()
			delete(c.stop, id)
		}
	}
}
