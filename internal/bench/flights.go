package bench

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"

	"congressd/sql"
)

// Flights returns a new database with the tables flights and airports, or skips
// the rest of the suite if the run was given no data.
func (b *B) Flights() *DB {
	if b.run.options.Data == "" {
		b.Skipf("this needs the flights data; pass --data or set CONGRESS_DATA")
	}
	return b.Cached("flights", b.loadFlights)
}

func (b *B) loadFlights(db *DB) {
	open := func(name string) io.Reader {
		file, err := os.Open(filepath.Join(b.run.options.Data, name))
		b.Check(err)
		b.Cleanup(func() { _ = file.Close() })
		return file
	}
	flights, err := gzip.NewReader(open("flights.csv.gz"))
	b.Check(err)
	db.Exec(sql.Text("bench/flights.sql"))
	db.Copy("COPY airports FROM STDIN CSV HEADER", open("airports.csv"))
	db.Copy("COPY flights (departed, delay, distance, origin, destination) FROM STDIN CSV HEADER", flights)
	db.Exec(`ALTER TABLE flights ADD PRIMARY KEY (id),
		ADD FOREIGN KEY (origin) REFERENCES airports, ADD FOREIGN KEY (destination) REFERENCES airports`)
}

// Copy runs a COPY ... FROM STDIN statement on the given input.
func (db *DB) Copy(statement string, input io.Reader) {
	_, err := db.Conn.PgConn().CopyFrom(db.b.Ctx, input, statement)
	db.b.checkSQL(statement, err)
}
