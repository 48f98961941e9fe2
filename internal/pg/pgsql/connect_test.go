package pgsql_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

// keywords returns the way into a test's database as keywords and values, without its host.
func keywords(db *testdb.DB) string {
	config := db.Conn.Config()
	return fmt.Sprintf("port=%d dbname=%s user=%s password=%s ", config.Port, config.Database, config.User, config.Password)
}

func connect(t *testing.T, settings string) *pgx.Conn {
	t.Helper()
	conn, err := pgsql.Connect(t.Context(), settings)
	if err != nil {
		t.Fatalf("%s: %v", settings, err)
	}
	t.Cleanup(func() { conn.Close(t.Context()) })
	return conn
}

func parseConfig(t *testing.T, settings string) *pgx.ConnConfig {
	t.Helper()
	config, err := pgsql.ParseConfig(settings)
	if err != nil {
		t.Fatalf("%s: %v", settings, err)
	}
	return config
}

func TestLibpqParametersConnect(t *testing.T) {
	db := testdb.New(t)
	base, _, _ := strings.Cut(db.URL, "?")
	for _, parameters := range []string{
		"keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000",
		"keepalives=0", "keepalives=", "gssencmode=disable", "gssencmode=prefer&gsslib=gssapi&gssdelegation=0&krbsrvname=postgres",
		"sslcompression=1&sslsni=0&sslcertmode=allow&sslnegotiation=postgres", "requiressl=0", "sslcrl=&sslcrldir=unused",
		"ssl_min_protocol_version=TLSv1.2&ssl_max_protocol_version=tlsv1.3", "load_balance_hosts=random", "replication=false",
		"requirepeer=nobody", "client_encoding=auto", "connect_timeout=5&target_session_attrs=read-write&channel_binding=prefer",
		"min_protocol_version=3.0&max_protocol_version=latest", "pool_max_conns=3",
	} {
		connect(t, base+"?"+parameters).Close(t.Context())
	}
	for parameters, want := range map[string]string{
		"":                            "congressd",
		"fallback_application_name=f": "f",
		"fallback_application_name=f&application_name=a": "a",
	} {
		if got := connect(t, base+"?"+parameters).PgConn().ParameterStatus("application_name"); got != want {
			t.Errorf("%s: the application is %q", parameters, got)
		}
	}
}

func TestServiceFileTakesTheSameParameters(t *testing.T) {
	db := testdb.New(t)
	path := filepath.Join(t.TempDir(), "pg_service.conf")
	service := "[shop]\nhost=" + db.Conn.Config().Host + "\nkeepalives_idle=30\nfallback_application_name=filed\n" + strings.ReplaceAll(keywords(db), " ", "\n")
	if err := os.WriteFile(path, []byte(service), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PGSERVICEFILE", path)
	if got := connect(t, "service=shop").PgConn().ParameterStatus("application_name"); got != "filed" {
		t.Errorf("the application is %q", got)
	}
}

func TestHostaddrIsDialledAndHostIsVerified(t *testing.T) {
	t.Setenv("PGHOST", "")
	for settings, want := range map[string][]string{
		"host=a hostaddr=127.0.0.2 sslmode=verify-full":              {"127.0.0.2 a"},
		"host=a,a hostaddr=127.0.0.2,127.0.0.3 sslmode=prefer":       {"127.0.0.2 a", "127.0.0.2", "127.0.0.3 a", "127.0.0.3"},
		"host=a,b hostaddr=,::1 sslmode=disable":                     {"a", "::1"},
		"host=/tmp hostaddr=127.0.0.2 sslmode=verify-full":           {"127.0.0.2 127.0.0.2"},
		"postgres:///d?hostaddr=127.0.0.2,127.0.0.3&sslmode=require": {"127.0.0.2 ", "127.0.0.3 "},
	} {
		var got []string
		for _, attempt := range pgsql.Attempts(&parseConfig(t, settings).Config) {
			route := attempt.Host
			if attempt.TLSConfig != nil {
				route += " " + attempt.TLSConfig.ServerName
			}
			got = append(got, route)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", settings, got, want)
		}
	}

	db := testdb.Private(t)
	connect(t, keywords(db)+"hostaddr=127.0.0.1")
	t.Setenv("PGHOSTADDR", "127.0.0.1")
	connect(t, keywords(db)+"host=/no/such/directory")
}

func TestTLSVersionsAndHostOrder(t *testing.T) {
	t.Setenv("PGSSLMINPROTOCOLVERSION", "TLSv1.3")
	firsts := map[string]bool{}
	for range 64 {
		config := parseConfig(t, "host=a,b sslmode=require load_balance_hosts=random")
		firsts[config.Host] = true
		if other := config.Fallbacks[0]; other.TLSConfig.MinVersion != tls.VersionTLS13 || other.TLSConfig.ServerName != other.Host {
			t.Fatalf("%s is reached with %+v", other.Host, other.TLSConfig)
		}
	}
	if len(firsts) != 2 {
		t.Errorf("only %v came first", firsts)
	}
}

func TestParametersAreRefusedByNameAndNeverQuoted(t *testing.T) {
	for _, parameters := range []string{
		"gssencmode=require", "replication=database", "requiressl=1", "sslcrl=hunter&sslmode=verify-full", "sslcrldir=hunter&sslmode=verify-ca",
		"oauth_client_secret=hunter", "oauth_issuer=hunter", "oauth_client_id=hunter", "oauth_scope=hunter",
		"scram_client_key=hunter", "scram_server_key=hunter", "sslkeylogfile=hunter",
		"keepalives=hunter", "keepalives_idle=hunter", "keepalives_interval=hunter", "keepalives_count=hunter", "tcp_user_timeout=hunter",
		"hostaddr=hunter", "hostaddr=::1,::1", "host=@hunter", "load_balance_hosts=hunter",
		"ssl_min_protocol_version=hunter", "ssl_max_protocol_version=TLSv1.1",
		"sslmode=hunter", "sslcertmode=hunter", "sslrootcert=hunter", "sslcert=hunter", "sslkey=hunter&sslcert=hunter",
		"connect_timeout=hunter", "port=hunter", "port=1,2", "service=hunter", "target_session_attrs=hunter",
		"channel_binding=hunter", "require_auth=hunter", "min_protocol_version=hunter", "max_protocol_version=hunter",
	} {
		name, _, _ := strings.Cut(parameters, "=")
		_, err := pgsql.ParseConfig("postgres://me:hunter@example/db?" + parameters)
		refusal, ok := errors.AsType[*pgsql.ParameterError](err)
		if !ok || refusal.Name != name || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%s: %v", parameters, err)
		}
	}
}

func TestBadlyEscapedPasswordIsNeverPrinted(t *testing.T) {
	for _, settings := range []string{
		"postgres://me:a@hunter@example/db", "postgres://me:12/hunter@example/db", "postgres://me:a@b/hunter@example/db",
		"postgres://me:hunter%zz@example/db", "postgres://example/db?password=a&hunter", "password=a hunter host=example",
	} {
		if _, err := pgsql.ParseConfig(settings); err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%s: %v", settings, err)
		}
	}
	if config := parseConfig(t, "postgres://me:a%40b%2F@example:1/db?user=me@there"); config.Password != "a@b/" || config.User != "me@there" {
		t.Errorf("read as %s with %s", config.User, config.Password)
	}
}
