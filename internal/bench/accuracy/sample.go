package accuracy

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"congressd/internal/bench"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// sample is a stored sample, as far as the truth depends on it.
type sample struct {
	name, view string
	// stratumKey gives a row of the table the Key of its stratum.
	stratumKey string
	sizes      []stratumSize
	digest     string
}

type stratumSize struct {
	Key                 string
	Population, Sampled int
}

// open returns the table's database, with the samples that were kept and today's congress schema.
func (t table) open(b *bench.B) *bench.DB {
	db := b.Kept(t.name, t.load)
	db.Run("migrate")
	return db
}

// sample returns a sample with default flags but for the extra ones, and creates it unless it was kept.
func (t table) sample(b *bench.B, db *bench.DB, size string, seed int, extra ...string) sample {
	name := sampleName(t.name, size, seed, extra)
	stored, err := catalog.Get(b.Ctx, db.Conn, name)
	if _, missing := errors.AsType[*catalog.NotFoundError](err); missing {
		b.Logf("creating %s", name)
		args := []string{
			"create", t.name, "--name", name, "--group-by", t.strata, "--size", size,
			"--seed", strconv.Itoa(seed), "--maintenance", "manual",
		}
		db.Run(append(args, extra...)...)
		stored, err = catalog.Get(b.Ctx, db.Conn, name)
	}
	b.Check(err)

	var expressions, columns []string
	for i, e := range stored.Design.Strata() {
		expressions = append(expressions, e.SQL)
		columns = append(columns, catalog.GroupColumn(i))
	}
	s := sample{name: name, view: pgsql.Ident(stored.ViewName()), stratumKey: rowText(expressions)}
	s.sizes = bench.Rows[stratumSize](db, fmt.Sprintf(
		"SELECT %s, _population, _sampled FROM %s WHERE _population > 0 ORDER BY 1", rowText(columns), stored.Object("strata")))
	s.digest = digestStrata(s.stratumKey, s.sizes)
	return s
}

// sampleName returns a name such as flights_0_5pct_seed1.
func sampleName(table, size string, seed int, flags []string) string {
	words := append([]string{table, size, "seed" + strconv.Itoa(seed)}, flags...)
	return strings.NewReplacer("%", "pct", ".", "_", "-", "").Replace(strings.Join(words, "_"))
}

func rowText(expressions []string) string {
	return "ROW(" + strings.Join(expressions, ", ") + ")::text"
}
