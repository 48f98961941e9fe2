package choose

import (
	"math"
	"math/rand/v2"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

const (
	day       = 86400
	timestamp = "timestamp without time zone"
)

// source gives a column's value in the row that lies at some share of the table.
type source func(random *rand.Rand, at float64) float64

func evenly(values float64) source {
	return func(random *rand.Rand, _ float64) float64 { return math.Floor(values * random.Float64()) }
}

// skewed has about Zipf's law.
func skewed(values float64) source {
	return func(random *rand.Rand, _ float64) float64 { return math.Floor(math.Pow(values, random.Float64())) }
}

func rising(to float64) source {
	return func(_ *rand.Rand, at float64) float64 { return math.Floor(to * at) }
}

func times(factor float64, from source) source {
	return func(random *rand.Rand, at float64) float64 { return factor * from(random, at) }
}

type fakeColumn struct {
	Column
	source source
}

func column(name, sqlType string, from source, options ...func(*Column)) fakeColumn {
	c := Column{Column: catalog.Column{Name: name, Type: catalog.Type{SQL: sqlType}}, Quoted: pgsql.Display(name), Width: 8}
	for _, option := range options {
		option(&c)
	}
	return fakeColumn{c, from}
}

// table returns the Facts that a pilot of 1,000 random pages would give.
func table(rows float64, columns ...fakeColumn) Facts {
	const (
		pages    = 1000
		pageRows = 10
	)
	random := rand.New(rand.NewPCG(1, 2))
	f := Facts{Table: "t", Rows: rows}
	for i, c := range columns {
		c.Number = int16(i + 1)
		f.Columns = append(f.Columns, c.Column)
	}
	for page := range int32(pages) {
		start := (float64(page) + random.Float64()) / pages
		for row := range pageRows {
			f.Pages = append(f.Pages, page)
			for i, c := range columns {
				f.Columns[i].Values = append(f.Columns[i].Values, c.source(random, start+float64(10*row)/rows))
			}
		}
	}
	f.Bytes = rows * (tupleBytes + f.rowBytes())
	return f
}
