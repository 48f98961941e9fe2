package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"congressd/internal/guard"
)

const (
	httpTimeout = 30 * time.Second
	// maxScrapes keeps a flood of scrapes from taking the connections that maintenance needs.
	maxScrapes = 2
)

// Serve answers /healthz, /readyz and /metrics on an address until ctx ends.
//
// The daemon is healthy as long as it answers. It is ready while it can reach the database, also
// on a standby, where it serves queries but maintains nothing. One stale sample is no reason to
// restart a daemon or route around it, so that shows only in the metrics.
func (d *Daemon) Serve(ctx context.Context, address string, registry prometheus.Gatherer) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("cannot serve --http: %w; give a free host:port, such as 127.0.0.1:9187", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !d.reached.Load() {
			http.Error(w, "the database cannot be used; see the log", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError,
	}))
	server := &http.Server{Handler: mux, ReadTimeout: httpTimeout, WriteTimeout: httpTimeout}
	defer guard.AfterFunc(ctx, func() { _ = server.Close() })()

	d.log.Info("serving HTTP", "address", listener.Addr().String())
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
