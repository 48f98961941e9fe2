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

	"congressd/internal/maint"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
)

const (
	// pollTimeout ends a look at the database that hangs, so that /readyz tells the truth.
	pollTimeout = 15 * time.Second
	// spareConnections serve the poll and /metrics while every worker is busy.
	spareConnections = 2
	// maxReconnectWait bounds how long the daemon stays away from a database that has come back.
	maxReconnectWait = 10 * time.Second
)

var errStandby = errors.New("the server is a standby; waiting for its promotion")

// Daemon maintains every sample that its role owns in one database.
type Daemon struct {
	options       maint.Options
	log           *slog.Logger
	config        *pgx.ConnConfig
	pool          *pgxpool.Pool
	watcher       *pgsql.LockWatcher
	metrics       *metrics
	notifications notifications

	workers, scans *semaphore.Weighted
	// reached is set while the last poll got an answer from the database.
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
	poolConfig.ConnConfig = config
	poolConfig.MaxConns = int32(options.Workers + spareConnections)
	poolConfig.MaxConnIdleTime = time.Minute
	poolConfig.AfterConnect = pgsql.OwnTimeouts
	pool, err := pgxpool.NewWithConfig(ctx, poolConfig)
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		options: options, log: log, config: config, pool: pool, watcher: pgsql.NewLockWatcher(config),
		workers: semaphore.NewWeighted(int64(options.Workers)),
		scans:   semaphore.NewWeighted(int64(max(1, options.Workers/2))),
	}
	d.notifications.received = make(chan struct{}, 1)
	d.metrics = newMetrics(d, registry)
	return d, nil
}

// Close closes the daemon's connections, once Run has returned.
func (d *Daemon) Close() {
	d.watcher.Close()
	d.pool.Close()
}

// Run works until ctx ends, and then returns nil once all work in hand is rolled back. It outlasts
// a database that is down, a standby or not yet set up. It fails only on a schema too new for it.
func (d *Daemon) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	loops := &loopSet{daemon: d, bySample: map[int32]*sampleLoop{}}
	defer func() { _ = loops.running.Wait() }() // Each goroutine logs its own failures.
	defer cancel()

	var (
		listening sync.Once
		said      string
		retry     = backoff{most: maxReconnectWait}
		poller    = poller{daemon: d, loops: loops}
	)
	for {
		err := poller.poll(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if _, tooNew := errors.AsType[*schema.TooNewError](err); tooNew {
			return err
		}
		waiting := errors.Is(err, errStandby) || schema.Waiting(err)
		d.reached.Store(err == nil || waiting)

		pause := d.options.PollInterval
		news := fmt.Sprint(err)
		switch {
		case err == nil:
			listening.Do(func() {
				loops.running.Go(func() error { return restartOnPanic(ctx, d.log, func() { d.listen(ctx) }) })
			})
			if news != said {
				d.log.Info("maintaining samples", "samples", len(loops.bySample))
			}
			retry.reset()
		case waiting:
			if news != said {
				d.log.Info(news)
			}
			retry.reset()
			loops.stopOthers(nil)
		default:
			pause = retry.next()
			d.metrics.connectErrors.Inc()
			d.log.Error("cannot use the database", "error", pgsql.Describe(err), "retry_in", pause.Round(time.Millisecond))
		}
		said = news
		poller.awaitChanges(ctx, pause)
	}
}
