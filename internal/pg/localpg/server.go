// Package localpg runs a private, throwaway PostgreSQL server for the demo,
// the tests and the benchmark.
//
// Start one, use its URL, and close it:
//
//	server, err := localpg.Start(ctx, localpg.Options{})
//	...
//	defer server.Close()
//
// The server listens on the loopback address only, behind a random password.
// It is stopped and its files are removed even if the calling process is
// killed. A Server's methods must not be called concurrently with Stop, Crash,
// Restart or Close.
package localpg

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	host      = "127.0.0.1"
	superuser = "postgres"
)

// Options says how to run a server. The zero value gives a fast one that does
// not survive a power cut.
type Options struct {
	// Settings are "name=value" pairs for postgresql.conf.
	Settings []string
	// Durable keeps fsync and full-page writes on, as in production.
	Durable bool
	// Bin is the directory of initdb and postgres; empty means search for one.
	Bin string
	// Notices is told when binaries have to be downloaded. It may be nil.
	Notices io.Writer
}

// Server is a private PostgreSQL server.
type Server struct {
	// Port is the loopback port, which stays the same across restarts.
	Port int

	dir      string
	bin      string
	password string
	account  *account
	watchdog *watchdog
	process  *postmaster
}

// Start initialises a cluster in a temporary directory and returns once it
// accepts connections.
func Start(ctx context.Context, options Options) (*Server, error) {
	server, err := newServer(ctx, options, rand.Text())
	if err != nil {
		return nil, err
	}
	if err := server.initdb(ctx); err != nil {
		return nil, errors.Join(err, server.Close())
	}
	settings := options.Settings
	if !options.Durable {
		settings = append([]string{"fsync=off", "full_page_writes=off"}, settings...)
	}
	if err := server.boot(ctx, settings); err != nil {
		return nil, errors.Join(err, server.Close())
	}
	return server, nil
}

// newServer prepares the directory and finds the binaries.
func newServer(ctx context.Context, options Options, password string) (*Server, error) {
	account, err := serverAccount()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "congress-pg-")
	if err != nil {
		return nil, fmt.Errorf("make a directory for PostgreSQL (set TMPDIR to a writable one): %w", err)
	}
	server := &Server{dir: dir, bin: options.Bin, password: password, account: account}
	if server.watchdog, err = startWatchdog(dir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	if server.bin == "" {
		if server.bin, err = findOrFetch(ctx, dir, options.Notices); err != nil {
			return nil, errors.Join(err, server.Close())
		}
	}
	if err := account.own(dir); err != nil {
		return nil, errors.Join(err, server.Close())
	}
	return server, nil
}

// URL returns the superuser's connection URL for the postgres database.
func (s *Server) URL() string {
	address := url.URL{
		Scheme:   "postgres",
		User:     url.UserPassword(superuser, s.password),
		Host:     net.JoinHostPort(host, strconv.Itoa(s.Port)),
		Path:     "/postgres",
		RawQuery: "sslmode=disable",
	}
	return address.String()
}

// Bin returns the directory of the server's binaries.
func (s *Server) Bin() string { return s.bin }

// DataDir returns the cluster's data directory.
func (s *Server) DataDir() string { return filepath.Join(s.dir, "data") }

// Log returns what the server has logged so far.
func (s *Server) Log() string {
	log, err := os.ReadFile(s.logPath())
	if err != nil {
		return err.Error()
	}
	return string(log)
}

func (s *Server) logPath() string { return filepath.Join(s.dir, "server.log") }

// Close stops the server and removes its files. Closing twice is harmless.
func (s *Server) Close() error {
	s.Crash()
	err := os.RemoveAll(s.dir)
	s.watchdog.stop()
	return err
}

func (s *Server) initdb(ctx context.Context) error {
	passwordFile := filepath.Join(s.dir, "password")
	if err := os.WriteFile(passwordFile, []byte(s.password), 0o600); err != nil {
		return err
	}
	if err := s.account.own(s.dir); err != nil {
		return err
	}
	var err error
	// C.UTF-8 knows the case of non-ASCII letters, but not every system has it.
	for _, ctype := range []string{"C.UTF-8", "C"} {
		err = s.run(ctx, filepath.Join(s.bin, "initdb"), "--pgdata", s.DataDir(), "--username", superuser,
			"--pwfile", passwordFile, "--auth", "scram-sha-256", "--encoding", "UTF8",
			"--locale", "C", "--lc-ctype", ctype, "--no-sync")
		if err == nil || ctx.Err() != nil {
			break
		}
	}
	return err
}

// boot writes the settings and starts the server on a free port.
func (s *Server) boot(ctx context.Context, settings []string) error {
	if err := s.configure(append([]string{"listen_addresses=" + host, "unix_socket_directories="}, settings...)); err != nil {
		return err
	}
	// Another process can take the port between our probe and the server's bind.
	const attempts = 3
	for attempt := 1; ; attempt++ {
		port, err := FreePort(ctx)
		if err != nil {
			return err
		}
		s.Port = port
		err = s.launch(ctx)
		if err == nil || attempt == attempts || !strings.Contains(s.Log(), "could not bind") {
			return err
		}
	}
}

func (s *Server) configure(settings []string) error {
	var lines strings.Builder
	quote := strings.NewReplacer(`'`, `''`, `\`, `\\`)
	for _, setting := range settings {
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("server setting %q has no value; write name=value", setting)
		}
		fmt.Fprintf(&lines, "%s = '%s'\n", name, quote.Replace(value))
	}
	file, err := os.OpenFile(filepath.Join(s.DataDir(), "postgresql.conf"), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(lines.String())
	return errors.Join(err, file.Close())
}

// FreePort returns a loopback port that was unused a moment ago.
func FreePort(ctx context.Context) (int, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, "0"))
	if err != nil {
		return 0, fmt.Errorf("find a free port: %w", err)
	}
	address, ok := listener.Addr().(*net.TCPAddr)
	if !ok {
		return 0, errors.Join(fmt.Errorf("%s is not a TCP address", listener.Addr()), listener.Close())
	}
	return address.Port, listener.Close()
}
