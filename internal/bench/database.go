package bench

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/localpg"
)

// ownerRole owns the databases. It has no special attribute, like a real user's role.
const ownerRole = "congress_bench"

// Empty returns a new, empty database that is dropped when the suite ends.
func (b *B) Empty() *DB { return b.clone("template0") }

// Cached returns a new copy of the database that load fills. The original is
// kept as congress_bench_<name>, so load runs once per server, and with --db
// only in the first run. Put whatever changes the content into the name.
func (b *B) Cached(name string, load func(db *DB)) *DB {
	template := "congress_bench_" + name
	server := b.open(b.run.admin, b.run.admin)
	defer server.Close()
	if !hasDatabase(server, template) {
		b.Logf("loading %s", name)
		db := b.Empty()
		load(db)
		db.Exec("VACUUM (FREEZE, ANALYZE)")
		db.Close()
		server.Exec(fmt.Sprintf("ALTER DATABASE %s RENAME TO %s", db.Name, template))
	}
	return b.clone(template)
}

// Private returns an empty database on a durable server of its own, in
// DB.Server, which the suite may crash. Settings are "name=value" pairs.
func (b *B) Private(settings ...string) *DB {
	server, err := localpg.Start(b.Ctx, localpg.Options{Durable: true, Settings: settings})
	b.Check(err)
	b.Cleanup(func() { b.Check(server.Close()) })
	admin, err := url.Parse(server.URL())
	b.Check(err)
	db := b.create(*admin, newDatabaseName(), "template0")
	db.Server = server
	return db
}

func (b *B) clone(template string) *DB {
	name := newDatabaseName()
	b.Cleanup(func() { b.dropDatabase(name) })
	return b.create(b.run.admin, name, template)
}

func hasDatabase(server *DB, name string) bool {
	return Value[bool](server, "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", name)
}

func newDatabaseName() string { return "congress_run_" + strings.ToLower(rand.Text()[:12]) }

func (b *B) create(admin url.URL, name, template string) *DB {
	server := b.open(admin, admin)
	defer server.Close()
	b.admitOwner(server)

	// Copying files leaves no WAL and no dirty buffers to be written during a measurement.
	strategy := ""
	if Value[int](server, "SELECT current_setting('server_version_num')::int") >= 150000 {
		strategy = "STRATEGY file_copy"
	}
	server.Exec(fmt.Sprintf("CREATE DATABASE %s OWNER %s TEMPLATE %s %s", name, ownerRole, template, strategy))
	return b.openAsOwner(admin, name)
}

// admitOwner creates the owner's role, or gives it this run's password.
func (b *B) admitOwner(server *DB) {
	verb := "CREATE"
	if Value[bool](server, "SELECT to_regrole($1) IS NOT NULL", ownerRole) {
		verb = "ALTER"
	}
	server.Exec(fmt.Sprintf("%s ROLE %s LOGIN PASSWORD '%s'", verb, ownerRole, b.run.password))
}

func (b *B) openAsOwner(admin url.URL, name string) *DB {
	admin.Path = "/" + name
	owner := admin
	owner.User = url.UserPassword(ownerRole, b.run.password)
	return b.open(owner, admin)
}

// dropDatabase also works after Ctrl-C.
func (b *B) dropDatabase(name string) {
	ctx := context.WithoutCancel(b.Ctx)
	conn, err := pgx.Connect(ctx, b.run.admin.String())
	b.Check(err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, fmt.Sprintf("DROP DATABASE IF EXISTS %s WITH (FORCE)", name))
	b.Check(err)
}

func (b *B) open(address, admin url.URL) *DB {
	db := &DB{
		Name: strings.TrimPrefix(address.Path, "/"), URL: address.String(), AdminURL: admin.String(),
		b: b, admin: admin, binary: b.run.options.Binary,
	}
	db.Conn = db.Connect()
	return db
}
