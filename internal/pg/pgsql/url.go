package pgsql

import (
	"errors"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var errUnreadable = errors.New("the database settings cannot be read; use a URL like " +
	"postgres://user:password@host:5432/database, with special characters percent-encoded")

// complaints gives the parameter that each of pgx's errors concerns, by a phrase in it.
var complaints = []struct {
	phrase string
	ParameterError
}{
	{"failed to read service", ParameterError{"service", "names no service in a file that can be read; check PGSERVICEFILE or ~/.pg_service.conf"}},
	{"sslcertmode", ParameterError{"sslcertmode", "must be disable, allow or require"}},
	{"connect_timeout", ParameterError{"connect_timeout", "must be a whole number of seconds"}},
	{"port numbers", ParameterError{"port", "must list one number, or as many as host lists names"}},
	{"invalid port", ParameterError{"port", "must be a number from 1 to 65535; in a URL, percent-encode the password's special characters"}},
	{"sslmode is invalid", ParameterError{"sslmode", "must be disable, allow, prefer, require, verify-ca or verify-full"}},
	{" CA ", ParameterError{"sslrootcert", "must name a readable file of PEM certificates, or be system"}},
	{`both "sslcert" and "sslkey"`, ParameterError{"sslcert", "needs sslkey, and sslkey needs it; give both"}},
	{"sslpassword", ParameterError{"sslpassword", "is needed to decrypt sslkey"}},
	{"decrypt key", ParameterError{"sslpassword", "does not decrypt sslkey"}},
	{"sslkey", ParameterError{"sslkey", "must name a readable PEM key"}},
	{" cert: ", ParameterError{"sslcert", "must name a readable PEM certificate that matches sslkey"}},
	{"target_session_attrs", ParameterError{"target_session_attrs", "must be any, read-write, read-only, primary, standby or prefer-standby"}},
	{"min_protocol_version", ParameterError{"min_protocol_version", "must be 3.0, 3.2 or latest, and not above max_protocol_version"}},
	{"max_protocol_version", ParameterError{"max_protocol_version", "must be 3.0, 3.2 or latest"}},
	{"channel_binding", ParameterError{"channel_binding", "must be disable, prefer or require"}},
	{"require_auth", ParameterError{"require_auth", "must list methods such as scram-sha-256, either all with ! in front or none"}},
}

// parse reads a URL or a string of keywords and values. Its errors quote no part of either.
func parse(settings string) (*pgx.ConnConfig, error) {
	if mayMisplacePassword(settings) {
		return nil, errUnreadable
	}
	config, err := pgx.ParseConfig(settings)
	if err == nil {
		return config, nil
	}
	// pgx quotes the settings, and cannot find the password in malformed ones to hide it.
	if failure, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		failure.ConnString = ""
		for _, complaint := range complaints {
			if message := failure.Error(); strings.Contains(message, complaint.phrase) && !strings.Contains(message, "failed to parse as") {
				return nil, &complaint.ParameterError
			}
		}
	}
	return nil, errUnreadable
}

func isURL(settings string) bool {
	return strings.HasPrefix(settings, "postgres://") || strings.HasPrefix(settings, "postgresql://")
}

// mayMisplacePassword reports whether a URL reads as if its password held a bare @ or /. The rest
// of it would pass for the host or the database, which errors and logs name.
func mayMisplacePassword(settings string) bool {
	if !isURL(settings) {
		return false
	}
	_, address, _ := strings.Cut(settings, "://")
	address, _, _ = strings.Cut(address, "?")
	end := strings.LastIndexByte(address, '@')
	if end < 0 {
		return false
	}
	_, password, _ := strings.Cut(address[:end], ":")
	return strings.ContainsAny(password, "@/")
}

// withHosts returns settings with another list of hosts. Of two values for a key, the last counts.
func withHosts(settings, hosts string) string {
	if !isURL(settings) {
		return settings + " host='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(hosts) + "'"
	}
	// A ? in the user's name or password starts no query.
	_, rest, _ := strings.Cut(settings, "://")
	if at := strings.IndexAny(rest, "@/"); at >= 0 && rest[at] == '@' {
		rest = rest[at:]
	}
	separator := "&"
	if !strings.Contains(rest, "?") {
		separator = "?"
	} else if strings.HasSuffix(rest, "?") || strings.HasSuffix(rest, "&") {
		separator = ""
	}
	return settings + separator + "host=" + url.QueryEscape(hosts)
}
