package testdb

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/localpg"
)

// database is one test's database and the roles made for it.
type database struct {
	tb     testing.TB
	name   string
	home   url.URL // The superuser's way in, to another database.
	server *localpg.Server
	roles  []string
	admin  *DB
}

func newDatabase(tb testing.TB, adminURL string) *database {
	tb.Helper()
	home, err := url.Parse(adminURL)
	if err != nil || !strings.HasPrefix(home.Scheme, "postgres") {
		tb.Fatalf("the test server (%s) must be given as a postgres:// URL", serverVariable)
	}
	return &database{tb: tb, name: "congress_test_" + strings.ToLower(rand.Text()[:12]), home: *home}
}

func (d *database) create() *DB {
	d.tb.Helper()
	return d.createFor(d.createRole())
}

// createFor clones template0, which no one can have altered or be connected to. The port always
// estimates there, since its planner would answer from tables as small as a test's.
func (d *database) createFor(owner *url.Userinfo) *DB {
	d.tb.Helper()
	d.administer(fmt.Sprintf("CREATE DATABASE %s OWNER %s TEMPLATE template0 ENCODING 'UTF8'", d.name, owner.Username()),
		fmt.Sprintf("ALTER DATABASE %s SET congress.max_error = off", d.name))
	return d.open(owner)
}

func (d *database) createRole() *url.Userinfo {
	d.tb.Helper()
	role := fmt.Sprintf("%s_%d", d.name, len(d.roles))
	password := rand.Text()
	d.administer(fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", role, password))
	d.roles = append(d.roles, role)
	return url.UserPassword(role, password)
}

func (d *database) drop() {
	d.tb.Helper()
	statements := []string{fmt.Sprintf("DROP DATABASE IF EXISTS %s WITH (FORCE)", d.name)}
	for _, role := range d.roles {
		statements = append(statements, "DROP ROLE IF EXISTS "+role)
	}
	d.administer(statements...)
}

// administer runs statements as the superuser, from outside the database.
func (d *database) administer(statements ...string) {
	d.tb.Helper()
	ctx := context.Background() // The test's context ends before its clean-up.
	conn, err := pgx.Connect(ctx, d.home.String())
	must(d.tb, err)
	defer conn.Close(ctx)
	for _, statement := range statements {
		_, err := conn.Exec(ctx, statement)
		must(d.tb, err)
	}
}

func (d *database) url(user *url.Userinfo) string {
	address := d.home
	address.User = user
	address.Path = "/" + d.name
	return address.String()
}

func (d *database) open(user *url.Userinfo) *DB {
	d.tb.Helper()
	db := &DB{
		Name: d.name, URL: d.url(user), AdminURL: d.url(d.home.User), Server: d.server,
		tb: d.tb, database: d, user: user,
	}
	db.Conn = db.Connect()
	db.Role = db.Conn.Config().User
	return db
}
