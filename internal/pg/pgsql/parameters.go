package pgsql

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// clientParameters are the parameters of libpq, up to version 18, that pgx would send to the server
// as settings. Each comes with the variable that libpq reads in its absence, if there is one.
var clientParameters = map[string]string{
	"fallback_application_name": "",
	"gssdelegation":             "PGGSSDELEGATION",
	"gssencmode":                "PGGSSENCMODE",
	"gsslib":                    "PGGSSLIB",
	"hostaddr":                  "PGHOSTADDR",
	"keepalives":                "",
	"keepalives_count":          "",
	"keepalives_idle":           "",
	"keepalives_interval":       "",
	"load_balance_hosts":        "PGLOADBALANCEHOSTS",
	"oauth_client_id":           "",
	"oauth_client_secret":       "",
	"oauth_issuer":              "",
	"oauth_scope":               "",
	"replication":               "",
	"requirepeer":               "PGREQUIREPEER",
	"requiressl":                "PGREQUIRESSL",
	"scram_client_key":          "",
	"scram_server_key":          "",
	"ssl_max_protocol_version":  "PGSSLMAXPROTOCOLVERSION",
	"ssl_min_protocol_version":  "PGSSLMINPROTOCOLVERSION",
	"sslcompression":            "PGSSLCOMPRESSION",
	"sslcrl":                    "PGSSLCRL",
	"sslcrldir":                 "PGSSLCRLDIR",
	"sslkeylogfile":             "",
	"tcp_user_timeout":          "",
}

const (
	noOAuth     = "is not supported, because congressd cannot log in by OAuth; use a password or a client certificate"
	noSCRAMKeys = "is not supported; give the password itself"
)

// unsupported says why a parameter is refused whatever its value.
var unsupported = map[string]string{
	"oauth_client_id":     noOAuth,
	"oauth_client_secret": noOAuth,
	"oauth_issuer":        noOAuth,
	"oauth_scope":         noOAuth,
	"scram_client_key":    noSCRAMKeys,
	"scram_server_key":    noSCRAMKeys,
	"sslkeylogfile":       "is not supported, because congressd never writes out TLS secrets; remove it",
}

// ParameterError refuses a connection parameter. It never holds the value, which may be a secret
// or, in a URL that is badly escaped, a part of one.
type ParameterError struct {
	Name    string
	problem string
}

func (e *ParameterError) Error() string {
	name := e.Name
	if variable := clientParameters[name]; variable != "" {
		name += " (or " + variable + ")"
	}
	return fmt.Sprintf("the connection parameter %s %s", name, e.problem)
}

// parameters holds the values of clientParameters. An empty one is not set.
type parameters map[string]string

// takeParameters removes from config what is not meant for the server.
func takeParameters(config *pgconn.Config) parameters {
	taken := parameters{}
	for name, variable := range clientParameters {
		value, given := config.RuntimeParams[name]
		if !given && variable != "" {
			value = os.Getenv(variable)
		}
		taken[name] = value
		delete(config.RuntimeParams, name)
	}
	// These are pgxpool's, which reads them from the URL itself.
	maps.DeleteFunc(config.RuntimeParams, func(name, _ string) bool { return strings.HasPrefix(name, "pool_") })
	return taken
}

// apply has config honour the parameters, or refuses one. Those that it does not read have no
// effect without GSSAPI and TLS compression, and libpq too connects without either.
func (p parameters) apply(config *pgconn.Config) error {
	if err := p.refuseUnsupported(); err != nil {
		return err
	}
	if err := p.applyHosts(config); err != nil {
		return err
	}
	if err := p.applyTLS(config); err != nil {
		return err
	}
	dial, err := p.dialFunc()
	if err != nil {
		return err
	}
	config.DialFunc = dial
	settings := config.RuntimeParams
	settings["application_name"] = cmp.Or(settings["application_name"], p["fallback_application_name"], "congressd")
	return nil
}

func (p parameters) refuseUnsupported() error {
	for _, name := range slices.Sorted(maps.Keys(unsupported)) {
		if p[name] != "" {
			return &ParameterError{name, unsupported[name]}
		}
	}
	if !slices.Contains([]string{"", "disable", "prefer"}, p["gssencmode"]) {
		return &ParameterError{"gssencmode", "must be disable or prefer, because congressd has no GSSAPI; encrypt with sslmode=require"}
	}
	if !slices.Contains([]string{"", "0", "off", "false", "no"}, strings.ToLower(p["replication"])) {
		return &ParameterError{"replication", "asks for a replication connection, and congressd needs an ordinary one; remove it"}
	}
	return nil
}

// integer reads a whole number, or gives fallback for a parameter that is not set.
func (p parameters) integer(name string, fallback int) (int, error) {
	if p[name] == "" {
		return fallback, nil
	}
	number, err := strconv.ParseInt(strings.TrimSpace(p[name]), 10, 32)
	if err != nil {
		return 0, &ParameterError{name, "must be a whole number"}
	}
	return int(number), nil
}
