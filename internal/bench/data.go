package bench

import (
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"congressd/sql"
)

// Flights returns a new database with the tables flights and airports. Like the other real tables,
// it skips the rest of the suite if the run was given no data.
func (b *B) Flights() *DB {
	b.needData()
	return b.Cached("flights", func(db *DB) {
		db.Exec(sql.Text("bench/flights.sql"))
		db.Copy("COPY airports FROM STDIN CSV HEADER", b.openData("airports.csv"))
		db.Copy("COPY flights (departed, delay, distance, origin, destination) FROM STDIN CSV HEADER", b.openData("flights.csv.gz"))
		db.Exec(`ALTER TABLE flights ADD PRIMARY KEY (id),
			ADD FOREIGN KEY (origin) REFERENCES airports, ADD FOREIGN KEY (destination) REFERENCES airports`)
	})
}

// Babies returns a new database with the table babies: births by name, sex and year.
func (b *B) Babies() *DB {
	b.needData()
	return b.Cached("babies", func(db *DB) {
		db.Exec("CREATE TABLE babies (year int, sex text, name text, births int, PRIMARY KEY (year, sex, name))")
		db.Copy("COPY babies FROM STDIN CSV HEADER", b.openData("babies.csv.gz"))
	})
}

// Diamonds returns a new database with the table diamonds.
func (b *B) Diamonds() *DB {
	b.needData()
	return b.Cached("diamonds", func(db *DB) {
		db.Exec("CREATE TABLE diamonds (id serial PRIMARY KEY, carat numeric, cut text, color text, clarity text, price int)")
		db.Copy("COPY diamonds (carat, cut, color, clarity, price) FROM STDIN CSV HEADER", b.openData("diamonds.csv.gz"))
	})
}

// Shapes returns a new database with the generated table shapes, which has a column for each kind of long tail.
func (b *B) Shapes() *DB {
	return b.Cached("shapes", func(db *DB) { db.Exec(sql.Text("bench/shapes.sql")) })
}

// Events returns a new database with the table events, which a script in the data folder generates.
func (b *B) Events(rows int) *DB {
	b.needData()
	return b.Cached("events_"+strconv.Itoa(rows), func(db *DB) {
		db.RunScript(filepath.Join(b.run.options.Data, "events.sql"), "rows="+strconv.Itoa(rows))
	})
}

// DashboardFile returns the path of a file in the folder of dashboard queries. It skips the rest of
// the suite if the run was given none.
func (b *B) DashboardFile(name string) string {
	if b.run.options.Dashboards == "" {
		b.Skipf("this needs %s; pass its folder as --dashboards or set CONGRESS_DASHBOARDS", name)
	}
	return filepath.Join(b.run.options.Dashboards, name)
}

// RunScript has psql run a file, from the file's own folder. Variables are "name=value" pairs.
func (db *DB) RunScript(path string, variables ...string) {
	_, err := os.Stat(path)
	db.b.Check(err)
	args := []string{"--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--dbname=" + db.URL, "--file=./" + filepath.Base(path)}
	for _, variable := range variables {
		args = append(args, "--set="+variable)
	}
	cmd := exec.CommandContext(db.b.Ctx, db.b.Tool("psql"), args...)
	cmd.Dir = filepath.Dir(path)
	db.b.succeed(db.b.Start(cmd))
}

func (b *B) needData() {
	if b.run.options.Data == "" {
		b.Skipf("this needs the real tables; pass --data or set CONGRESS_DATA")
	}
}

// openData opens a file of the data folder, and unpacks it if it is gzipped.
func (b *B) openData(name string) io.Reader {
	file, err := os.Open(filepath.Join(b.run.options.Data, name))
	b.Check(err)
	b.Cleanup(func() { _ = file.Close() })
	if filepath.Ext(name) != ".gz" {
		return file
	}
	unpacked, err := gzip.NewReader(file)
	b.Check(err)
	return unpacked
}

// Copy runs a COPY ... FROM STDIN statement on the given input.
func (db *DB) Copy(statement string, input io.Reader) {
	_, err := db.Conn.PgConn().CopyFrom(db.b.Ctx, input, statement)
	db.b.checkSQL(statement, err)
}
