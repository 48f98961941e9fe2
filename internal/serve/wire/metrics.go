package wire

import (
	"github.com/prometheus/client_golang/prometheus"

	"congressd/internal/query"
)

// passthrough is the source of a statement that the port relayed without a closer look.
const passthrough = "passthrough"

type metrics struct {
	queries     *prometheus.CounterVec
	relayed     prometheus.Counter // queries{source=passthrough}, looked up once
	fromTable   *prometheus.CounterVec
	connections prometheus.Gauge
	refusals    *prometheus.CounterVec
}

func newMetrics() *metrics {
	m := &metrics{
		queries: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "congressd_port_queries_total",
			Help: "Queries through the port, by the source of the answer.",
		}, []string{"source"}),
		fromTable: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "congressd_port_exact_queries_total",
			Help: "Queries on sampled tables that the table answered, by the reason.",
		}, []string{"reason"}),
		connections: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "congressd_port_connections",
			Help: "Authenticated clients of the port.",
		}),
		refusals: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "congressd_port_refusals_total",
			Help: "Connections that the port itself refused or ended, by SQLSTATE.",
		}, []string{"code"}),
	}
	m.relayed = m.queries.WithLabelValues(passthrough)
	for _, source := range []string{"sample", "totals", "exact"} {
		m.queries.WithLabelValues(source)
	}
	for _, cause := range query.Causes {
		m.fromTable.WithLabelValues(string(cause))
	}
	return m
}

func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	m.queries.Describe(out)
	m.fromTable.Describe(out)
	m.connections.Describe(out)
	m.refusals.Describe(out)
}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	m.queries.Collect(out)
	m.fromTable.Collect(out)
	m.connections.Collect(out)
	m.refusals.Collect(out)
}
