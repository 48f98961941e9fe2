package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

const returningRiders = `WITH first AS (SELECT rider, min(id) AS id FROM rides GROUP BY 1)
	SELECT count(DISTINCT rider) AS riders FROM first JOIN rides r USING (rider) WHERE r.id > first.id`

func TestAFunnelIsAnsweredFromItsUnitSampleInEveryWay(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE rides (id int PRIMARY KEY, rider int); INSERT INTO rides SELECT i, i % 3000 FROM generate_series(1, 5000) AS i")
	config := filepath.Join(t.TempDir(), "congressd.yaml")
	apply := func(share string) {
		t.Helper()
		content := fmt.Sprintf("samples:\n  - {table: rides, strategy: house, size: 5%%, seed: 1, units: ['rider:%s']}\n", share)
		if err := os.WriteFile(config, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		db.MustRun("apply", "--config", config)
	}
	type interval struct{ Riders, HalfWidth float64 }
	wantNear := func(sql string, truth, share float64) {
		t.Helper()
		got := testdb.Rows[interval](db, "SELECT riders::float8, riders_error FROM ("+strings.TrimRight(sql, ";\n")+") AS answer")[0]
		ideal := 1.96 * math.Sqrt(truth*(1-share)/share)
		if math.Abs(got.Riders-truth) > 2*ideal || math.Abs(got.HalfWidth-ideal) > 0.1*ideal {
			t.Errorf("got %+v, want about %v ± %v", got, truth, ideal)
		}
	}

	apply("25%")
	db.MustRun("view", "create", "returning", returningRiders)
	wantNear("TABLE approx_returning", 2000, 0.25)
	wantNear(db.MustRun("rewrite", returningRiders), 2000, 0.25)
	if got := db.MustRun("explain", "--max-error", "off", returningRiders); !strings.Contains(got, "sample rides by rider") {
		t.Errorf("explain says %s", got)
	}

	db.Exec("INSERT INTO rides SELECT -i, i FROM generate_series(0, 2999) AS i")
	db.MustRun("refresh")
	wantNear("TABLE approx_returning", 3000, 0.25)
	apply("100%")
	wantNear("TABLE approx_returning", 3000, 1)
}
