package sample_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

func TestEstimatesAreUnbiasedOverSeeds(t *testing.T) {
	testdb.Long(t)
	for name, table := range map[string]string{"with a key": "sales", "with none": "keyless"} {
		t.Run(name, func(t *testing.T) {
			db := withSales(t)
			// The price rises with the key and with the place in the heap, so any favour for either shows.
			db.Exec("UPDATE sales SET price = id * id / 1000; CREATE TABLE keyless AS SELECT * FROM sales ORDER BY id")
			const filter = " WHERE id % 3 = 0"
			exact := testdb.Values[float64](db, "SELECT unnest(ARRAY[count(*), sum(price)]::float8[]) FROM sales"+filter)
			s := create(t, db, salesSpec(func(s *catalog.Spec) {
				s.Table = table
				s.Name = "s"
				s.Size = "200"
			}))
			estimates := make([][]float64, len(exact))
			for seed := range int64(60) {
				s = mustRebuild(t, db, s, func(s *catalog.Spec) { s.Seed = seed })
				for i, estimate := range testdb.Values[float64](db, "SELECT unnest(ARRAY[sum(_sf), sum(price * _sf)]) FROM approx_s"+filter) {
					estimates[i] = append(estimates[i], estimate)
				}
			}
			for i, values := range estimates {
				mean, spread := stat.MeanStdDev(values, nil)
				if z := (mean - exact[i]) / stat.StdErr(spread, float64(len(values))); !(math.Abs(z) < 3.5) {
					t.Errorf("estimates average %g, which is %.1f standard errors from %g", mean, z, exact[i])
				}
			}
		})
	}
}

// Sequential keys are the usual case, and the one that a weak hash would spread badly.
func TestPrioritiesAreUniform(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	s := create(t, db, salesSpec(func(s *catalog.Spec) { s.Size = "100%" }))
	// 10 slices of the keys by 10 of the priorities: 90 degrees of freedom, whose 99.9% point is 137.
	expect(t, db, `SELECT sum((n - 100) ^ 2 / 100) < 137 AND count(*) = 100 FROM (
		SELECT count(*) AS n FROM `+s.Object("rows")+` GROUP BY (id - 1) / 1000, floor(_priority / 2 ^ 62 * 10)) AS cell`, "true")
}
