package daemon

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
)

// scrapeTimeout is half of Prometheus's default scrape_timeout, so a scrape of a database that hangs
// still arrives, and says that it is down.
const scrapeTimeout = 5 * time.Second

var bySample = []string{"sample"}

// metrics counts what this process has done.
type metrics struct {
	applied, rebuilds, topUps, errors *prometheus.CounterVec
	connectErrors                     prometheus.Counter
}

func newMetrics(d *Daemon, registry prometheus.Registerer) *metrics {
	factory := promauto.With(registry)
	counter := func(name, help string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, bySample)
	}
	registry.MustRegister(statusCollector{d})
	return &metrics{
		applied:  counter("congressd_rows_applied_total", "Queued rows applied to the sample."),
		rebuilds: counter("congressd_rebuilds_total", "Rebuilds of the sample."),
		topUps:   counter("congressd_top_ups_total", "Scans of the table to top up strata."),
		errors:   counter("congressd_errors_total", "Failed passes over the sample."),
		connectErrors: factory.NewCounter(prometheus.CounterOpts{
			Name: "congressd_database_errors_total", Help: "Failed attempts to reach the database and list its samples.",
		}),
	}
}

// track starts a sample's counters at 0, and returns the function that removes them.
func (m *metrics) track(name string) (forget func()) {
	counters := []*prometheus.CounterVec{m.applied, m.rebuilds, m.topUps, m.errors}
	for _, counter := range counters {
		counter.WithLabelValues(name)
	}
	return func() {
		for _, counter := range counters {
			counter.DeleteLabelValues(name)
		}
	}
}

var (
	upDesc         = prometheus.NewDesc("congressd_database_up", "1 if congress.status could be read for this scrape.", nil, nil)
	staleDesc      = prometheus.NewDesc("congressd_stale", "1 if the sample is stale or not yet built.", bySample, nil)
	lagDesc        = prometheus.NewDesc("congressd_lag_seconds", "Age of the oldest queued change.", bySample, nil)
	backlogDesc    = prometheus.NewDesc("congressd_backlog_rows", "Rows in the queue.", bySample, nil)
	populationDesc = prometheus.NewDesc("congressd_population_rows", "Rows in the table.", bySample, nil)
	sampledDesc    = prometheus.NewDesc("congressd_sampled_rows", "Rows in the sample.", bySample, nil)
	builtDesc      = prometheus.NewDesc("congressd_built_timestamp_seconds", "Time of the last build.", bySample, nil)
)

// statusCollector reads congress.status at each scrape, so that lag shows even while maintenance
// is stuck.
type statusCollector struct{ daemon *Daemon }

func (statusCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{upDesc, staleDesc, lagDesc, backlogDesc, populationDesc, sampledDesc, builtDesc} {
		descs <- desc
	}
}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(desc, err)
		}
		out <- metric
	}
	statuses, err := c.statuses()
	c.daemon.logPanic(err)
	gauge(upDesc, oneIf(err == nil))
	for _, s := range statuses {
		gauge(staleDesc, oneIf(s.State != catalog.Ready), s.Name)
		gauge(populationDesc, float64(s.Population), s.Name)
		gauge(sampledDesc, float64(s.Sampled), s.Name)
		if s.Backlog != nil {
			gauge(backlogDesc, float64(*s.Backlog), s.Name)
			gauge(lagDesc, s.Lag().Seconds(), s.Name)
		}
		if s.BuiltAt != nil {
			gauge(builtDesc, float64(s.BuiltAt.Unix()), s.Name)
		}
	}
}

func (c statusCollector) statuses() (statuses []maint.Status, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	err = c.daemon.withConn(ctx, func(conn *pgxpool.Conn) error {
		samples, err := catalog.Owned(ctx, conn)
		if err == nil {
			statuses, err = maint.Statuses(ctx, conn.Conn(), samples)
		}
		return err
	})
	return statuses, err
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
