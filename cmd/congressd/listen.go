package main

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"congressd/internal/cli/config"
	"congressd/internal/pg/pgsql"
	"congressd/internal/serve/wire"
)

// listenFlags are the flags of "congressd run" that concern the port.
type listenFlags struct {
	wire.Config
	set *pflag.FlagSet
}

func addListenFlags(cmd *cobra.Command) *listenFlags {
	f := &listenFlags{set: cmd.Flags()}
	f.set.StringVar(&f.Address, "listen", "", "speak PostgreSQL's protocol on this `address`, answering aggregates from samples")
	f.set.StringVar(&f.CertFile, "tls-cert", "", "PEM certificate `file` for TLS on the port")
	f.set.StringVar(&f.KeyFile, "tls-key", "", "PEM key `file` for --tls-cert")
	f.set.BoolVar(&f.AllowPlaintext, "allow-plaintext", false, "admit clients from beyond loopback without TLS")
	f.set.BoolVar(&f.AllowTrust, "allow-trust", false, "admit any client for which the server asks the daemon no password")
	f.set.IntVar(&f.MaxConnections, "max-connections", wire.DefaultMaxConnections, "most clients of the port at once")
	f.set.IntVar(&f.MaxMessageBytes, "max-message-bytes", wire.DefaultMaxMessageBytes, "largest message that a client may send")
	f.set.DurationVar(&f.AuthTimeout, "auth-timeout", wire.DefaultAuthTimeout, "longest time that a client may take to log in")
	return f
}

// over lays the flags that were given over the config file's settings.
func (f *listenFlags) over(settings config.Config) wire.Config {
	file := settings.Port
	return wire.Config{
		Address:         settings.Listen,
		CertFile:        cmp.Or(f.CertFile, file.TLSCert),
		KeyFile:         cmp.Or(f.KeyFile, file.TLSKey),
		AllowPlaintext:  givenOr(f.set, "allow-plaintext", f.AllowPlaintext, file.AllowPlaintext),
		AllowTrust:      givenOr(f.set, "allow-trust", f.AllowTrust, file.AllowTrust),
		MaxConnections:  givenOr(f.set, "max-connections", f.MaxConnections, file.MaxConnections),
		MaxMessageBytes: givenOr(f.set, "max-message-bytes", f.MaxMessageBytes, file.MaxMessageBytes),
		AuthTimeout:     givenOr(f.set, "auth-timeout", f.AuthTimeout, file.AuthTimeout),
		RoleDefaults:    settings.RoleDefaults(),
	}
}

func givenOr[T bool | ~int | ~int64](set *pflag.FlagSet, name string, flag, fallback T) T {
	if set.Changed(name) {
		return flag
	}
	return fallback
}

// serve runs the port until ctx ends. It returns at once if none was asked for.
func (f *listenFlags) serve(ctx context.Context, app *app, logger *slog.Logger, registry prometheus.Registerer) error {
	settings := f.over(app.config)
	if err := settings.Validate(); err != nil {
		return usageError{err}
	}
	if settings.Address == "" {
		return nil
	}
	database, err := pgsql.ParseConfig(app.url())
	if err != nil {
		return err
	}
	port, err := wire.Listen(ctx, settings, &database.Config, logger)
	if err != nil {
		return err
	}
	registry.MustRegister(port.Collector())
	logger.Info("the port is open", "address", port.Addr().String(), "tls", settings.CertFile != "")
	port.Serve(ctx)
	return nil
}
