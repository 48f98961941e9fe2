package maint_test

import (
	"fmt"
	"sync"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

const oneCapture = `SELECT count(*) = 5 AND (SELECT count(*) = 1 FROM pg_namespace WHERE nspname ~ '^congress_capture') FROM pg_trigger
	WHERE tgrelid = 'sales'::regclass AND NOT tgisinternal`

func TestSamplesOfATableShareOneCapture(t *testing.T) {
	spec := salesSpec()
	spec.Columns = []string{"kind"}
	first := newFixture(t, sales, spec)
	queued := func(want string) {
		t.Helper()
		first.holds(oneCapture, first.named("SELECT string_agg(attname, ' ' ORDER BY attname) = '"+want+"' "+
			"FROM pg_attribute WHERE attrelid = 'CAPTURE.change'::regclass"))
	}
	queued("id kind region")

	first.Exec(addSales(200))
	second := first.beside("second", func(s *catalog.Spec) { s.Measures = []string{"amount"} })
	third := first.beside("third", func(s *catalog.Spec) { s.Size = "300" })
	queued("amount id kind region")

	// Each goes at its own pace, and an entry stays until the last is done with it.
	first.follows(addSales(100), "UPDATE sales SET amount = 0, kind = 1 WHERE id % 4 = 0")
	second.follows("DELETE FROM sales WHERE id % 9 = 0")
	if first.backlog() == 0 || second.backlog() != 0 || third.backlog() <= first.backlog() {
		t.Errorf("the backlogs are %d, %d and %d", first.backlog(), second.backlog(), third.backlog())
	}
	third.refreshWith(maint.Policy{Eager: true, Options: maint.Options{BatchRows: 50}})
	third.verify()
	first.follows("SELECT")
	first.holds(first.named("NOT EXISTS (SELECT FROM CAPTURE.queue) AND NOT EXISTS (SELECT FROM CAPTURE.applied)"))

	first.Exec(addSales(50))
	if err := maint.Drop(t.Context(), first.Conn, second.s, false); err != nil {
		t.Fatal(err)
	}
	queued("id kind region")
	first.follows(addSales(5))
	third.follows("SELECT")
	first.holds("SELECT max(generation) = 1 FROM congress.status")
}

func TestABuildLosesNothingToAnotherSamplesPasses(t *testing.T) {
	first := newFixture(t, sales, salesSpec())
	second := first.beside("second", func(s *catalog.Spec) { s.GroupBy = []string{"kind"} })
	other := &fixture{first.Session(), t, first.s}
	meanwhile := sync.OnceFunc(func() { other.follows(addSales(70), "DELETE FROM sales WHERE id < 300") })
	var err error
	if second.s, _, err = maint.Rebuild(t.Context(), second.Conn, second.s, second.s.Spec, sample.Options{Progress: func(string) { meanwhile() }}); err != nil {
		t.Fatal(err)
	}
	if second.backlog() == 0 {
		t.Error("what was written during the build is not queued for it")
	}
	second.follows("SELECT")
}

func TestASampleThatCannotBeRebuiltHoldsUpNoOther(t *testing.T) {
	first := newFixture(t, sales, salesSpec())
	broken := first.beside("broken", func(s *catalog.Spec) { s.Measures = []string{"amount"} })
	first.Exec("ALTER TABLE sales DROP amount")
	if _, err := maint.Refresh(t.Context(), first.Conn, broken.s, maint.Policy{Eager: true}); err == nil {
		t.Fatal("a sample was rebuilt without its measure")
	}
	first.recovers("dropped")
	first.follows("UPDATE sales SET kind = 0")
	first.holds(oneCapture, first.named("NOT EXISTS (SELECT FROM CAPTURE.queue)"))
}

func TestATruncateReachesEachSample(t *testing.T) {
	first := newFixture(t, sales, salesSpec())
	second := first.beside("second", func(*catalog.Spec) {})
	first.Exec("TRUNCATE sales; " + addSales(900))
	first.recovers("truncated")
	second.recovers("truncated")
	first.holds(oneCapture, "NOT EXISTS (SELECT FROM congress.truncations)")
}

const documents = `
	CREATE TABLE docs (id int PRIMARY KEY, g int, v int, title text, doc text);
	CREATE FUNCTION document(seed int) RETURNS text LANGUAGE sql RETURN (SELECT string_agg(md5((seed + j)::text), '') FROM generate_series(1, 200) j);
	INSERT INTO docs SELECT i, i % 4, 0, 'short', CASE i % 3 WHEN 0 THEN document(i) WHEN 1 THEN repeat('x', 20000) END FROM generate_series(1, 400) i`

func TestLargeValuesStayOutOfTheQueue(t *testing.T) {
	t.Parallel()
	for _, capture := range catalog.Captures {
		t.Run(string(capture), func(t *testing.T) {
			f := newFixture(t, documents, catalog.Spec{Table: "docs", GroupBy: []string{"g"}, Size: "20%", Capture: capture})
			const toasted = `SELECT sum(pg_relation_size(reltoastrelid))::bigint FROM pg_class WHERE relnamespace = 'congress_1'::regnamespace AND relkind = 'r'`
			before := f.count(toasted)
			f.Exec("UPDATE docs SET v = v + 1 WHERE id = 3; UPDATE docs SET v = v + 1, title = 'new'")
			f.holds(f.named("SELECT sum(length(queue::text)) < 200 * sum(size) FROM CAPTURE.queue"))
			f.follows("SELECT")
			if after := f.count(toasted); after != before {
				t.Errorf("the stored documents went from %d bytes to %d, though none changed", before, after)
			}
			f.follows(
				"UPDATE docs SET g = 9 WHERE id % 10 = 0; UPDATE docs SET doc = document(-id) WHERE id % 4 = 0; UPDATE docs SET doc = 'small' WHERE id % 8 = 0",
				"INSERT INTO docs SELECT -i, i % 5, 1, 'new', document(i) FROM generate_series(1, 90) i; DELETE FROM docs WHERE id % 7 = 0",
				"UPDATE docs SET id = id + 1000 WHERE id % 2 = 1; UPDATE docs SET v = 5; DELETE FROM docs WHERE id % 5 = 0")
			for id := range 12 {
				f.Exec(fmt.Sprintf("UPDATE docs SET doc = document(v), v = v + 1 WHERE id %% 12 = %d", id))
			}
			f.refreshWith(maint.Policy{Eager: true, Options: maint.Options{BatchRows: 20}})
			f.verify()
			f.holds("SELECT generation = 1 FROM congress.status")
		})
	}
}

func TestLargeValuesOfATableWithNoKey(t *testing.T) {
	f := newFixture(t, documents+"; ALTER TABLE docs DROP CONSTRAINT docs_pkey", catalog.Spec{Table: "docs", GroupBy: []string{"g"}, Size: "20%"})
	f.Exec("UPDATE docs SET v = v + 1 WHERE id % 3 = 0")
	f.holds(f.named("SELECT sum(length(queue::text)) < 200 * sum(size) FROM CAPTURE.queue"))
	f.follows("SELECT", "UPDATE docs SET g = 7, doc = document(0) WHERE id % 5 = 0; DELETE FROM docs WHERE id < 50")
}

// A superuser sees every role's rows of the catalog, and must not act on those that another wrote.
func TestAnotherRoleCannotPoseAsAReaderOfACapture(t *testing.T) {
	own := newFixture(t, sales, salesSpec())
	admin := own.Admin()
	admin.Exec("CREATE TABLE theirs AS TABLE sales")
	theirs := create(t, admin, catalog.Spec{Table: "theirs", GroupBy: []string{"kind"}, Size: "30"})
	own.Exec(theirs.named(`INSERT INTO congress.claims (sample_id, place, relation_oid, capture, recipe, by_statement, installation)
		VALUES (1, 5, 'theirs'::regclass, 'CAPTURE', '', true, (TABLE congress.installation))`))
	theirs.follows("DELETE FROM theirs WHERE id < 100")
	theirs.holds(theirs.named("NOT EXISTS (SELECT FROM CAPTURE.queue)"))
}
