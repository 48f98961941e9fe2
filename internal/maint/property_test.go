package maint_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

// randomWrite returns one transaction on trips or its dimensions.
func randomWrite(random *rand.Rand, truncate bool) string {
	statement := func() string {
		modulus, port := 5+random.IntN(200), 1+random.IntN(20)
		some := fmt.Sprintf("id %% %d = %d", modulus, random.IntN(modulus))
		rows := []int{1, 1, 2, 40, 300}[random.IntN(5)]
		choices := []string{
			fmt.Sprintf("INSERT INTO trips (origin, target, miles) SELECT 1 + (i + %d) %% 20, nullif(i %% 7, 0), i FROM generate_series(1, %d) i", port, rows),
			fmt.Sprintf("INSERT INTO trips (origin, miles) VALUES (%d, 1)", port),
			"UPDATE trips SET miles = miles + 1 WHERE " + some,
			fmt.Sprintf("UPDATE trips SET origin = %d WHERE %s", port, some),
			"UPDATE trips SET miles = CASE WHEN miles IS NULL THEN id % 50 END WHERE " + some,
			"DELETE FROM trips WHERE " + some,
			fmt.Sprintf("DELETE FROM trips WHERE origin = %d AND id %% 8 > 0", port),
			fmt.Sprintf("UPDATE ports SET state = 's%d', fee = fee + 1 WHERE id = %d", random.IntN(5), port),
		}
		return choices[random.IntN(len(choices))]
	}
	switch kind := random.IntN(40); {
	case kind == 0 && truncate:
		return statement() + "; TRUNCATE trips; " + statement()
	case kind < 5:
		return "BEGIN; " + statement() + "; ROLLBACK"
	case kind < 9:
		return fmt.Sprintf("BEGIN; %s; SAVEPOINT s; %s; ROLLBACK TO s; SELECT pg_sleep(0.02); %s; COMMIT", statement(), statement(), statement())
	}
	return statement()
}

// writeAtRandom fails on any error but the deadlocks that writers cause each other.
func writeAtRandom(ctx context.Context, conn *pgx.Conn, random *rand.Rand, truncate bool, done <-chan struct{}) error {
	for {
		select {
		case <-done:
			return nil
		case <-time.After(15 * time.Millisecond):
		}
		write := randomWrite(random, truncate)
		_, err := conn.Exec(ctx, write)
		if pgsql.Code(err) == pgerrcode.DeadlockDetected {
			_, err = conn.Exec(ctx, "ROLLBACK")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", write, err)
		}
	}
}

// The seed fixes what each writer does, though not how they interleave. A rebuild would hide a
// lost change, so runs with no reason for one must have none.
func TestSampleSurvivesConcurrentWritesBuildsAndKills(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	plain := catalog.Spec{Table: "trips", GroupBy: []string{"origin, target"}, Measures: []string{"miles"}, Size: "400"}
	integrated, share, synopsis := plain, plain, tripsSpec()
	integrated.Layout, share.Size, synopsis.Size = catalog.Integrated, "20%", plain.Size
	for seed, c := range []struct {
		name, setup string
		spec        catalog.Spec
		rebuilds    bool
	}{
		{"keyed", trips, plain, false},
		{"no key", trips + "; ALTER TABLE trips DROP CONSTRAINT trips_pkey", integrated, false},
		{"synopsis", trips, synopsis, false},
		{"with truncates and builds", trips, plain, true},
		{"a percentage", trips, share, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			db := testdb.New(t)
			db.Exec(c.setup)
			c.spec.Units = []string{"nullif(miles, 1):30%"}
			testdb.Binary(t)
			db.Admin().Exec("ALTER DATABASE " + db.Name + " SET deadlock_timeout = '300ms'")

			// The writers could shrink the table until a percentage of it is refused as too small.
			var f *fixture
			if c.spec.Size == share.Size {
				f = create(t, db, c.spec)
			}
			var writers errgroup.Group
			done := make(chan struct{})
			stop := sync.OnceValue(func() error { close(done); return writers.Wait() })
			defer func() { _ = stop() }()
			for i := range uint64(3) {
				conn, random := db.Connect(), rand.New(rand.NewPCG(uint64(seed), i))
				writers.Go(func() error { return writeAtRandom(t.Context(), conn, random, c.rebuilds, done) })
			}
			if f == nil {
				f = create(t, db, c.spec)
			}
			random := rand.New(rand.NewPCG(uint64(seed), 99))
			for range 4 {
				daemon := db.Start("run", "--batch-rows", "200", "--scan-interval", "1ms")
				time.Sleep(time.Duration(50+random.IntN(250)) * time.Millisecond)
				f.refreshWith(maint.Policy{Eager: true, Full: c.rebuilds && random.IntN(2) == 0})
				daemon.Stop(syscall.SIGKILL)
				if !c.rebuilds {
					f.verify()
				}
			}
			if err := stop(); err != nil {
				t.Fatal(err)
			}
			f.refresh()
			f.verify()
			if builds := f.count("SELECT generation FROM congress.status"); builds > 1 && !c.rebuilds {
				t.Errorf("the sample was built %d times", builds)
			}
		})
	}
}
