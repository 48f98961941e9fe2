package wire

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"math/big"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/testdb"
)

const invalidPassword = "28P01"

// newCertificate writes a self-signed certificate for loopback, and returns a port's use of it.
func newCertificate(tb testing.TB) Config {
	tb.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(tb, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	template.Subject.CommonName = "127.0.0.1" // Before version 15, libpq ignores IPAddresses.
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	must(tb, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(tb, err)
	dir := tb.TempDir()
	config := Config{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	must(tb, os.WriteFile(config.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	must(tb, os.WriteFile(config.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return config
}

// serveTLS has a private server take up a certificate. The server writes the files, to own them.
func serveTLS(tb testing.TB, db *testdb.DB, config Config) {
	tb.Helper()
	for from, to := range map[string]string{config.CertFile: "server.crt", config.KeyFile: "server.key"} {
		content, err := os.ReadFile(from)
		must(tb, err)
		path := filepath.Join(db.Server.DataDir(), to)
		db.Admin().Exec("COPY (SELECT) TO '" + path + "'")
		must(tb, os.WriteFile(path, content, 0o600))
		must(tb, os.Chmod(path, 0o600))
	}
	db.Admin().Exec("ALTER SYSTEM SET ssl = on")
	db.Admin().Exec("ALTER SYSTEM SET ssl_ca_file = 'server.crt'")
	db.Restart()
}

func psql(tb testing.TB, url string, args ...string) testdb.Result {
	tb.Helper()
	return testdb.Start(tb, exec.CommandContext(tb.Context(), testdb.Tool(tb, "psql"), append([]string{"-XAt", "-d", url}, args...)...)).Wait()
}

func withPassword(tb testing.TB, address, password string) string {
	tb.Helper()
	parsed, err := url.Parse(address)
	must(tb, err)
	parsed.User = url.UserPassword(parsed.User.Username(), password)
	return parsed.String()
}

func withParameter(address, parameter string) string {
	base, _, _ := strings.Cut(address, "?")
	return base + "?" + parameter
}

func TestAuthenticationIsTheServersOwn(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	serverCertificate := newCertificate(t)
	serveTLS(t, db, serverCertificate)
	secure, plain := withParameter(db.AdminURL, "sslmode=require"), withParameter(db.AdminURL, "sslmode=disable")
	const whoAmI = "SELECT session_user, ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"

	t.Run("wrong password", func(t *testing.T) {
		p := openPortTo(t, db, plain, Config{})
		_, err := pgconn.Connect(t.Context(), withPassword(t, p.url(db), "wrong"))
		wantCode(t, err, invalidPassword)
		wantText(t, psql(t, withPassword(t, p.url(db), "wrong"), "-c", whoAmI).Stderr, "password authentication failed")
	})

	own := newCertificate(t)
	for _, c := range []struct {
		name, upstream string
		config         Config
		client         []string
		want           string
	}{
		{"no TLS", plain, Config{}, nil, db.Role + "|f"},
		{"to the server", secure, Config{}, nil, db.Role + "|t"},
		{"to the client", plain, own, []string{"sslmode=verify-full", "sslrootcert=" + own.CertFile}, db.Role + "|f"},
		{"both, one certificate", secure, serverCertificate, []string{"channel_binding=require"}, db.Role + "|t"},
		{"both, no binding", secure, own, []string{"sslmode=require", "channel_binding=disable"}, db.Role + "|t"},
		{"both, binding cannot span", secure, own, []string{"sslmode=require"}, "channel_binding=disable"},
		{"client insists", plain, Config{}, []string{"sslmode=require"}, "server does not support SSL"},
		{"server not verified", withParameter(secure, "sslmode=verify-ca&sslrootcert="+own.CertFile), Config{}, nil, "cannot reach the database server"},
	} {
		t.Run(c.name, func(t *testing.T) {
			result := psql(t, openPortTo(t, db, c.upstream, c.config).url(db, c.client...), "-c", whoAmI)
			wantText(t, result.Stdout+result.Stderr, c.want)
		})
	}

	t.Run("direct TLS", func(t *testing.T) {
		c := openPortTo(t, db, plain, own).connect(t, "sslmode=require", "sslnegotiation=direct")
		wantText(t, c.simple("SELECT repeat('x', 100000) || 'y'"), "xy|")
	})

	t.Run("older methods", func(t *testing.T) {
		p := openPortTo(t, db, plain, Config{})
		db.With(t).Exec("SET password_encryption = md5; ALTER ROLE CURRENT_USER PASSWORD 'older'")
		for _, method := range []string{"md5", "password"} {
			admitOnly(t, db, "host all all 127.0.0.1/32 "+method)
			wantText(t, psql(t, withPassword(t, p.url(db), "older"), "-c", whoAmI).Stdout, db.Role)
			wantText(t, psql(t, withPassword(t, p.url(db), "wrong"), "-c", whoAmI).Stderr, "password authentication failed")
		}
	})

	t.Run("the daemon's certificate is not lent", func(t *testing.T) {
		admitOnly(t, db, "hostssl all all 127.0.0.1/32 trust clientcert=verify-ca")
		certified := secure + "&sslcert=" + serverCertificate.CertFile + "&sslkey=" + serverCertificate.KeyFile
		connectTo(t, certified).exec("SELECT")
		_, err := pgconn.Connect(t.Context(), openPortTo(t, db, certified, Config{}).url(db))
		wantText(t, wantCode(t, err, pgerrcode.InvalidAuthorizationSpecification).Message, "client certificate")
	})
}

// admitOnly restarts a private server with one line in its pg_hba.conf.
func admitOnly(tb testing.TB, db *testdb.DB, rule string) {
	tb.Helper()
	must(tb, os.WriteFile(filepath.Join(db.Server.DataDir(), "pg_hba.conf"), []byte(rule), 0o600))
	must(tb, db.Server.Restart(tb.Context()))
}

// distant is a loopback connection that claims to come from an address set aside for examples.
type distant struct{ net.Conn }

func (distant) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)} }

// distantURL serves a port's clients as if they were on another machine.
func distantURL(tb testing.TB, p *port, parameters ...string) string {
	tb.Helper()
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	must(tb, err)
	tb.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				if err := p.serveClient(tb.Context(), distant{conn}); err != nil {
					tb.Error(err)
				}
			}()
		}
	}()
	return strings.Replace(p.url(p.db, parameters...), p.Addr().String(), listener.Addr().String(), 1)
}

func TestDistantClientsNeedTLSAndAPassword(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	config := newCertificate(t)
	refused := func(url, reason string) {
		t.Helper()
		_, err := pgconn.Connect(t.Context(), url)
		wantText(t, wantCode(t, err, pgerrcode.InvalidAuthorizationSpecification).Message, reason)
	}
	p := openPort(t, db, config)
	refused(distantURL(t, p, "sslmode=disable"), "requires TLS")
	connectTo(t, distantURL(t, p, "sslmode=require")).exec("SELECT")
	connectTo(t, distantURL(t, openPort(t, db, Config{AllowPlaintext: true}))).exec("SELECT")

	admitOnly(t, db, "host all all 127.0.0.1/32 trust")
	p.connect(t).exec("SELECT")
	refused(distantURL(t, p, "sslmode=require"), "asked for no password")
	config.AllowTrust = true
	connectTo(t, distantURL(t, openPort(t, db, config), "sslmode=require")).exec("SELECT")
}

func TestSocketOwner(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells who owns a socket")
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { must(t, listener.Close()) }()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	must(t, err)
	owner, known := socketOwner(conn.LocalAddr(), conn.RemoteAddr())
	wantEqual(t, known, true)
	wantEqual(t, owner, os.Geteuid())
	must(t, conn.Close())
	_, known = socketOwner(conn.LocalAddr(), conn.RemoteAddr())
	wantEqual(t, known, false)
}

func TestListenRefusesUnsafeOrSenselessSettings(t *testing.T) {
	t.Parallel()
	for remedy, config := range map[string]Config{
		"--allow-plaintext":   {Address: ":0"},
		"such as 127.0.0.1":   {Address: "6543"},
		"and its key":         {Address: "127.0.0.1:0", CertFile: "cert.pem"},
		"cannot be loaded":    {Address: "127.0.0.1:0", CertFile: "missing.pem", KeyFile: "missing.pem"},
		"--max-connections":   {Address: "127.0.0.1:0", MaxConnections: -1},
		"--max-message-bytes": {Address: "127.0.0.1:0", MaxMessageBytes: 5},
	} {
		_, err := Listen(t.Context(), config, &pgconn.Config{}, slog.New(slog.DiscardHandler))
		if err == nil || !strings.Contains(err.Error(), remedy) {
			t.Errorf("%+v: got %v, want a word on %s", config, err, remedy)
		}
	}
}
