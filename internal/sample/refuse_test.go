package sample_test

import (
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

func TestBadInputChangesNothing(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	db.Exec(`ALTER TABLE sales ADD doc json, ADD at timestamptz;
		CREATE TABLE secret (LIKE sales); ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
		CREATE VIEW over_secret AS TABLE secret;
		CREATE VIEW own_rows AS SELECT * FROM sales WHERE a = current_user;
		CREATE TABLE clash (a text, b text, _sf int);
		CREATE TABLE approx_taken ()`)
	type spec = catalog.Spec
	list := func(items ...string) []string { return items }
	for want, change := range map[string]func(*spec){
		"did you mean public.sales?":        func(s *spec) { s.Table = "sale" },
		"no column prise; did you mean pri": func(s *spec) { s.GroupBy = list("a, prise / 10") },
		"no column solid; did you mean sol": func(s *spec) { s.Columns = list("solid") },
		"json, has no equality":             func(s *spec) { s.GroupBy = list("doc") },
		"random(): it is not immutable":     func(s *spec) { s.GroupBy = list("price * random()") },
		"AT TIME ZONE":                      func(s *spec) { s.GroupBy = list("date_trunc('day', at)") },
		"aggregate functions":               func(s *spec) { s.GroupBy = list("sum(price)") },
		"it uses no column":                 func(s *spec) { s.GroupBy = list("1") },
		"grouping column twice":             func(s *spec) { s.GroupBy = list("a, A") },
		"limit of 12":                       func(s *spec) { s.GroupBy = list(strings.Repeat("a, ", 12) + "b") },
		`size "0"`:                          func(s *spec) { s.Size = "0" },
		`size "150%"`:                       func(s *spec) { s.Size = "150%" },
		"4 groups, more than 5 rows can cover; raise --size to at least 8 or 0.08%, or drop \"b\"": func(s *spec) { s.Size = "0.05%" },

		"approx_taken is already taken":    func(s *spec) { s.Name = "taken" },
		"secret has row-level security":    func(s *spec) { s.Table = "secret" },
		"public.secret has row-level":      func(s *spec) { s.Table = "over_secret" },
		"depend on who is asking":          func(s *spec) { s.Table = "own_rows" },
		"column _sf":                       func(s *spec) { s.Table = "clash" },
		"key (price) of sales is not uniq": func(s *spec) { s.Key = list("price") },
		"key (at) of sales is NULL":        func(s *spec) { s.Key = list("at") },
		"measure a is text, not a number":  func(s *spec) { s.Measures = list("a") },
		`outliers "100%"`:                  func(s *spec) { s.Outliers = "100%" },
		`outliers "0.1"`:                   func(s *spec) { s.Outliers = "0.1" },
		`outliers "20"`:                    func(s *spec) { s.Outliers = "20" },
		"needs a measure":                  func(s *spec) { s.Strategy = catalog.Optimal },
		`"a: -1" has a negative weight`:    func(s *spec) { s.Groupings = list("a: -1") },
		"are all zero":                     func(s *spec) { s.Groupings = list("a: 0", "b: 0") },
		"price is not a grouping column":   func(s *spec) { s.Groupings = list("price") },
		"only the grouping columns":        func(s *spec) { s.Prefer = list("price > 5: 2") },
		`"length(a) - 3" is negative`:      func(s *spec) { s.Weights = list("length(a) - 3") },
		`"length(a) - 2" is zero for all`:  func(s *spec) { s.Weights = list("length(a) - 2") },
		"ranges 9..50 and 10.. overlap":    func(s *spec) { s.Ranges = list("price: ..9, 9..50, 10..") },
		"range 50..9 is empty":             func(s *spec) { s.Ranges = list("price: 50..9") },
		"range ..9 has a negative weight":  func(s *spec) { s.Ranges = list("price: ..9 = -2") },
		"ranges need a number or a date":   func(s *spec) { s.Ranges = list("a: ..b") },
		"not a date or a timestamp":        func(s *spec) { s.Recency = "price: 1 day" },
		"an interval of a second or more":  func(s *spec) { s.Recency = "sold: soon" },
		"no foreign key is declared":       func(s *spec) { s.Joins = list("a") },
		"clash has no unique index on (a)": func(s *spec) { s.Joins = list("clash c ON c.a = a") },
		"only equalities":                  func(s *spec) { s.Joins = list("clash c ON c.a > a") },
	} {
		t.Run(want, func(t *testing.T) { refused(t, db.With(t), salesSpec(change), want) })
	}
	create(t, db, salesSpec(func(s *spec) { s.Size = "0.08%" }))
	refused(t, db, salesSpec(nil), "already a sample sales", "--name")
}
