package pgsql

import (
	"crypto/tls"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

var tlsVersions = map[string]uint16{
	"":        0,
	"tlsv1":   tls.VersionTLS10,
	"tlsv1.1": tls.VersionTLS11,
	"tlsv1.2": tls.VersionTLS12,
	"tlsv1.3": tls.VersionTLS13,
}

// applyTLS honours the limits on the TLS version, and refuses a safeguard that would not be kept.
func (p parameters) applyTLS(config *pgconn.Config) error {
	lowest, err := p.tlsVersion("ssl_min_protocol_version")
	if err != nil {
		return err
	}
	highest, err := p.tlsVersion("ssl_max_protocol_version")
	if err != nil {
		return err
	}
	if lowest == 0 {
		lowest = tls.VersionTLS12
	}
	if highest != 0 && highest < lowest {
		return &ParameterError{"ssl_max_protocol_version", "is below ssl_min_protocol_version, which is TLSv1.2 unless it is set"}
	}
	for _, attempt := range Attempts(config) {
		if err := p.checkSafeguards(attempt); err != nil {
			return err
		}
		if attempt.TLSConfig != nil {
			attempt.TLSConfig.MinVersion = lowest
			attempt.TLSConfig.MaxVersion = highest
		}
	}
	return nil
}

func (p parameters) tlsVersion(name string) (uint16, error) {
	version, known := tlsVersions[strings.ToLower(p[name])]
	if !known {
		return 0, &ParameterError{name, "must be TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3"}
	}
	return version, nil
}

func (p parameters) checkSafeguards(attempt *pgconn.FallbackConfig) error {
	secure := attempt.TLSConfig
	if secure == nil {
		if strings.HasPrefix(p["requiressl"], "1") && !isSocket(attempt) {
			return &ParameterError{"requiressl", "is obsolete; write sslmode=require"}
		}
		return nil
	}
	// A revocation list matters only where the server's certificate is verified.
	if secure.InsecureSkipVerify && secure.VerifyPeerCertificate == nil {
		return nil
	}
	for _, name := range []string{"sslcrl", "sslcrldir"} {
		if p[name] != "" {
			return &ParameterError{name, "is not supported, because congressd checks no revocation lists; remove it to connect without that check"}
		}
	}
	return nil
}
