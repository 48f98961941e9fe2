package wire

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"congressd/internal/query"
)

// The limits that a zero field of Config stands for.
const (
	DefaultMaxConnections  = 500
	DefaultMaxMessageBytes = 1<<30 - 1        // PostgreSQL's own
	DefaultAuthTimeout     = 30 * time.Second // half of PostgreSQL's default authentication_timeout
)

const (
	// maxStartupBytes is PostgreSQL's limit on the first packet.
	maxStartupBytes = 10_000
	// maxAuthBytes is PostgreSQL's limit on a password or token.
	maxAuthBytes = 65_535
	// maxWaiting bounds the connections that have yet to authenticate, beyond MaxConnections.
	maxWaiting = 256
	// maxInspectedBytes is the size of the largest request that is considered for approximation.
	maxInspectedBytes = 256 << 10
	// maxAnswerBytes bounds the approximate rows that a session holds. A larger answer is computed
	// exactly, because that streams.
	maxAnswerBytes = 32 << 20
	// maxHeldMessageBytes bounds one such row.
	maxHeldMessageBytes = 4 << 20
	// maxTrackedBytes bounds the statements, and the portals, that a session remembers.
	maxTrackedBytes = 4 << 20
	// maxUnanswered bounds the request queue. Socket buffers hold far fewer requests, so only a client
	// that floods a COPY with Sync messages reaches it.
	maxUnanswered = 1 << 20
)

// Config describes a port.
type Config struct {
	// Address is the host and port to listen on. A missing host means every interface.
	Address string
	// CertFile and KeyFile name the PEM files that clients are served TLS with.
	CertFile, KeyFile string
	// AllowPlaintext admits clients from beyond loopback without TLS.
	AllowPlaintext bool
	// AllowTrust admits any client that the server lets in without a password, although the server
	// judges by the daemon's address and account and not by the client's.
	AllowTrust bool

	MaxConnections  int
	MaxMessageBytes int
	AuthTimeout     time.Duration

	// RoleDefaults holds, by the role that logs in, what counts for a setting that has no value.
	RoleDefaults map[string]query.Options
}

// Validate reports a setting that makes no sense, without touching files or the network.
func (c Config) Validate() error {
	switch {
	case (c.CertFile == "") != (c.KeyFile == ""):
		return errors.New("TLS needs both a certificate and its key; give --tls-cert and --tls-key")
	case c.MaxConnections < 0:
		return errors.New("--max-connections must be positive")
	case c.MaxMessageBytes != 0 && (c.MaxMessageBytes < maxStartupBytes || c.MaxMessageBytes > DefaultMaxMessageBytes):
		return fmt.Errorf("--max-message-bytes must lie between %d and %d", maxStartupBytes, DefaultMaxMessageBytes)
	case c.AuthTimeout < 0:
		return errors.New("--auth-timeout must be positive")
	}
	return nil
}

func (c Config) withDefaults() Config {
	c.MaxConnections = cmp.Or(c.MaxConnections, DefaultMaxConnections)
	c.MaxMessageBytes = cmp.Or(c.MaxMessageBytes, DefaultMaxMessageBytes)
	c.AuthTimeout = cmp.Or(c.AuthTimeout, DefaultAuthTimeout)
	return c
}

func loadTLS(certFile, keyFile string) (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("the port's certificate cannot be loaded; check --tls-cert and --tls-key: %w", err)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{certificate},
		MinVersion:   tls.VersionTLS12,
		NextProtos:   []string{"postgresql"},
	}, nil
}
