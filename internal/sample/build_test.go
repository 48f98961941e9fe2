package sample_test

import (
	"fmt"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

func TestFigure5FromTheServersCube(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	for strategy, want := range map[catalog.Strategy]string{
		catalog.Senate: "25 25 25 25", catalog.BasicCongress: "27 27 23 23", catalog.Congress: "24 23 18 35",
	} {
		for _, layout := range catalog.Layouts {
			name := strings.ReplaceAll(string(strategy)+"_"+string(layout), "-", "_")
			create(t, db, salesSpec(func(s *catalog.Spec) {
				s.Name = name
				s.Strategy = strategy
				s.Layout = layout
			}))
			expect(t, db, sizes("approx_"+name, "a, b"), want)
			expect(t, db, "SELECT string_agg(n::text, ' ') FROM (SELECT round(sum(_sf)) AS n FROM approx_"+name+" GROUP BY a, b ORDER BY a, b) g", "3000 3000 1500 2500")
		}
	}
	create(t, db, salesSpec(func(s *catalog.Spec) { s.Strategy = catalog.House }))
	expect(t, db, "SELECT (count(*), count(DISTINCT _gid), min(_sf), max(_sf)) FROM approx_sales", "(100,1,100,100)")
}

func TestTheSeedAloneDecidesTheSample(t *testing.T) {
	db := withSales(t)
	db.Exec("CREATE TABLE shuffled AS SELECT * FROM sales ORDER BY md5(id::text)")
	ids := func(view string) string {
		return "SELECT string_agg(id::text, ',' ORDER BY id) FROM " + view
	}
	create(t, db, salesSpec(func(s *catalog.Spec) { s.Seed = -7 }))
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Seed = -7
		s.Table = "shuffled"
		s.Key = []string{"id"}
	}))
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Seed = 8
		s.Name = "other"
	}))
	expect(t, db, ids("approx_shuffled"), value(db, ids("approx_sales")))
	expect(t, db, "SELECT count(*) < 10 FROM approx_sales JOIN approx_other USING (id)", "true")
}

// Stored samples rely on the priority of a key never changing, in any release or major version.
func TestKeysOfEveryType(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TYPE label AS ENUM ('x', 'y'); CREATE DOMAIN serial_number AS bigint")
	for i, c := range []struct{ key, values, lowest string }{
		{"k", "i AS k", "1988"},
		{"k", "(i::bigint << 32 | i)::serial_number AS k", "1643"},
		{"k", "(i / 2 + 1) * (i % 2 * 2 - 1)::numeric AS k", "1357"},
		{"k", "'key ' || i AS k", "504"},
		{"k", "md5(i::text)::uuid AS k", "1574"},
		{"k", "timestamptz '2001-01-01 00:00+00' + i * interval '4294.967297 s' AS k", "655"},
		{"k, l", "date '2001-01-01' + i / 2 AS k, (enum_range(NULL::label))[i % 2 + 1] AS l", "1452"},
		{"k", "ARRAY[i / 7.0::float8] AS k", "1521"},
	} {
		table := fmt.Sprint("t", i)
		db.Exec(fmt.Sprintf("CREATE TABLE %s AS SELECT i, %s FROM generate_series(1, 2000) i; ALTER TABLE %[1]s ADD PRIMARY KEY (%[3]s)", table, c.values, c.key))
		db.Exec("SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = German; SET extra_float_digits = -3")
		s := create(t, db, catalog.Spec{Table: table, GroupBy: []string{"i % 2"}, Size: "100%", Maintenance: catalog.Manual})
		expect(t, db, "SELECT (count(DISTINCT _priority), (array_agg(i ORDER BY _priority))[1]) FROM "+s.Object("rows"), "(2000,"+c.lowest+")")
		db.Exec("RESET ALL")
		mustVerify(t, db, s)
	}
}

func TestRelationsOfEveryKind(t *testing.T) {
	db := withSales(t)
	db.Exec(`CREATE TABLE twins AS SELECT a, b, json '{}' AS doc FROM sales;
		CREATE VIEW plain AS SELECT * FROM sales;
		CREATE VIEW keyless AS SELECT a, b FROM sales;
		CREATE MATERIALIZED VIEW stored AS SELECT * FROM sales;
		CREATE TABLE split (LIKE sales) PARTITION BY HASH (id);
		CREATE TABLE split0 PARTITION OF split FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE split1 PARTITION OF split FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		INSERT INTO split TABLE sales;
		CREATE TABLE parent (LIKE sales INCLUDING ALL);
		CREATE TABLE child () INHERITS (parent);
		INSERT INTO parent SELECT * FROM sales WHERE id <= 5000;
		INSERT INTO child SELECT id - 5000, a, b FROM sales WHERE id > 5000`)
	for table, key := range map[string][]string{"twins": nil, "plain": {"id"}, "keyless": nil, "stored": nil, "split": nil, "parent": nil} {
		create(t, db, salesSpec(func(s *catalog.Spec) {
			s.Table = table
			s.Key = key
		}))
		expect(t, db, sizes("approx_"+table, "a, b"), "24 23 18 35")
	}
}

func TestTheServerDecidesWhatIsOneGroup(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext;
		CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN feeling AS mood; CREATE DOMAIN positive AS int CHECK (VALUE > 0);
		CREATE TYPE pair AS (x int, y text)`)
	for i, c := range []struct{ valueType, values, strata string }{
		{"text", `(NULL), (''), ('NULL')`, "3"},
		{"numeric", `('1.0'), ('1.00'), ('NaN'), ('1e400'), ('1e-400'), (NULL)`, "5"},
		{"float8", `('0'), ('-0'), ('NaN'), ('Infinity')`, "3"},
		{"ext.citext", `('Oslo'), ('OSLO'), ('Rome')`, "2"},
		{"mood", `('sad'), ('glad'), (NULL)`, "3"},
		{"feeling", `('sad'), ('glad')`, "2"},
		{"positive", `('1'), ('2')`, "2"},
		{"int[]", `('{}'), (NULL), ('{NULL}'), ('{1,2}'), ('{{1,2}}')`, "5"},
		{"pair", `('(,)'), (NULL), ('(1,a)')`, "3"},
		{"money", `('1'), ('2'), (NULL)`, "3"},
		{"interval", `('1 day'), ('24 hours'), ('1 hour')`, "2"},
		{`varchar(9) COLLATE "C"`, `('a'), ('A')`, "2"},
	} {
		table := fmt.Sprint("t", i)
		cast, _, _ := strings.Cut(c.valueType, " ")
		db.Exec(fmt.Sprintf("CREATE TABLE %s (id serial PRIMARY KEY, g %s); INSERT INTO %[1]s (g) SELECT v::%[3]s FROM (VALUES %s) AS v (v), generate_series(1, 100)",
			table, c.valueType, cast, c.values))
		create(t, db, catalog.Spec{Table: table, GroupBy: []string{"g"}, Size: "30", Maintenance: catalog.Manual})
		expect(t, db, "SELECT (count(DISTINCT _gid), count(*), round(sum(_sf)) = (SELECT count(*) FROM "+table+")) FROM approx_"+table, "("+c.strata+",30,t)")
	}
}

func TestExpressionsAndColumns(t *testing.T) {
	db := withSales(t)
	db.Exec("CREATE FUNCTION tens(int) RETURNS int IMMUTABLE LANGUAGE sql RETURN $1 / 50")
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.GroupBy = []string{"date_trunc('month', Sold::timestamp), tens(sales.price)"}
		s.Columns = []string{"B"}
	}))
	expect(t, db, "SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'approx_sales'::regclass", "b price sold _sf _gid")
	expect(t, db, "SELECT count(DISTINCT _gid) FROM approx_sales", "4")
}

func TestEmptyTableAndGenerousBudget(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	db.Exec("CREATE TABLE nothing (LIKE sales INCLUDING ALL)")
	for _, strategy := range catalog.Strategies {
		name := pgsql.Ident(string(strategy))
		create(t, db, catalog.Spec{Table: "nothing", Name: name, GroupBy: []string{"a"}, Size: "1%", Strategy: strategy, Measures: []string{"price"}})
		expect(t, db, "SELECT count(*) FROM "+pgsql.Ident("approx_"+string(strategy)), "0")
	}
	create(t, db, salesSpec(func(s *catalog.Spec) { s.Size = "1,000,000" }))
	expect(t, db, "SELECT (sum(_sf), sum(price * _sf), congress.sum_error((price, _gid))) FROM approx_sales", value(db, "SELECT (count(*), sum(price), 0) FROM sales"))
}

func TestNamesStayNames(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	schema := pgsql.Ident(`S"; DROP SCHEMA public; --`)
	column := pgsql.Ident("Cost Total $1 $$ %s {{.}} '\\\n--")
	long := strings.Repeat("é", 31) + "x"
	table := schema + "." + pgsql.Ident(long)
	db.Exec(fmt.Sprintf(`CREATE SCHEMA %s; CREATE TABLE %s ("select" int PRIMARY KEY, %s numeric, gid text, t text, source text);
		INSERT INTO %[2]s SELECT i, i %% 3, 'g', 't', 's' FROM generate_series(1, 300) i`, schema, table, column))
	s := create(t, db, catalog.Spec{
		Table: table, GroupBy: []string{column, "gid, t, source"}, Size: "10%", Measures: []string{column}, Weights: []string{column + " + length(gid)"},
	})
	view := schema + "." + pgsql.Ident("approx_"+long)
	expect(t, db, "SELECT round(sum("+column+" * _sf)) FROM "+view, "300")
	db.Exec("ALTER TABLE " + table + " ADD more int")
	mustVerify(t, db, mustRebuild(t, db, s, nil))
}

func TestTheViewsCommentShowsAQueryThatRuns(t *testing.T) {
	db := withSales(t)
	create(t, db, salesSpec(nil))
	_, example, _ := strings.Cut(value(db, "obj_description('approx_sales'::regclass)"), "\n\n")
	expect(t, db, "SELECT string_agg(a || round(count), ' ' ORDER BY a) FROM ("+strings.TrimSuffix(example, ";")+") AS example", "a17500 a22500")
}

func TestMomentsLeaveTheCountToParallelWorkers(t *testing.T) {
	db := withSales(t)
	db.Exec("ALTER TABLE sales ALTER price TYPE numeric; ANALYZE sales")
	s := create(t, db, salesSpec(nil))
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	check(t, err)
	defer pgsql.Rollback(t.Context(), tx)
	count, _, _, _, err := sample.ScanQueries(t.Context(), tx, s)
	check(t, err)
	db.Exec("SET LOCAL max_parallel_workers_per_gather = 2; SET LOCAL min_parallel_table_scan_size = 0; SET LOCAL parallel_setup_cost = 0")
	if plan := strings.Join(testdb.Values[string](db, "EXPLAIN "+count), "\n"); !strings.Contains(plan, "Partial") {
		t.Errorf("the plan is\n%s", plan)
	}
}
