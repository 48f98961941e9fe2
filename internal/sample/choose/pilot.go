package choose

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

const (
	// A pilot has at most as many rows as ANALYZE takes by default, and a twentieth of the table's. A
	// wide table gives fewer, so that the values stay few enough to cost less than a scan.
	mostPilotRows   = 30_000
	leastPilotRows  = 2_000
	mostPilotValues = 300_000
	pilotRowShare   = 0.05

	// Pages count for more than rows where a table is stored in some order. 2,000 see each day of a
	// year about five times. A table with only 100 has too few rows to gain from a sample.
	mostPilotPages  = 2_000
	leastPilotPages = 100
	pilotPageShare  = 0.1

	// headPageRows stands in for a page where rows have none: 8 kB hold about that many.
	headPageRows = 100
	// mostCounted bounds the rows read to learn the size of a view or a shard that has no statistics,
	// and mostCountedInAll those of all shards.
	mostCounted      = 250_000
	mostCountedInAll = 1_000_000
)

// pilotQuery fills in pilot.sql. It takes Percent of the pages and Keep of their rows, or else the
// first Limit rows.
type pilotQuery struct {
	From, Select  string
	Columns       []pilotColumn
	Percent, Keep float64
	Limit         int64
	// A value of more than Longest bytes is not read, and counts as unlike any other.
	PageRows, Longest int
}

type pilotColumn struct {
	SQL string
	// Form is how a value becomes a number: as a "time", an "integer" or a "hash". Any other only tells NULL.
	Form   string
	target *Column
}

// readPilot sets the table's size, and the values and widths of its columns.
func readPilot(ctx context.Context, tx pgx.Tx, s *catalog.Sample, parts []part, facts *Facts) error {
	// The same table then gives the same pilot, and so a dry run the same choices.
	if _, err := tx.Exec(ctx, "SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL synchronize_seqscans = off; SELECT setseed(0)"); err != nil {
		return err
	}
	query := newPilotQuery(s, facts)
	if s.Design.Sharding == "" && !slices.ContainsFunc(parts, func(p part) bool { return !p.Local }) {
		return readPages(ctx, tx, query, parts, facts)
	}
	if s.Design.Sharding != catalog.ForeignShards || s.Table.Kind == "r" {
		parts = []part{{Name: s.Table.SQL(), Unknown: s.Design.Sharding != ""}}
	}
	return readHeads(ctx, tx, query, parts, facts)
}

func newPilotQuery(s *catalog.Sample, facts *Facts) pilotQuery {
	query := pilotQuery{From: s.Table.SQL(), PageRows: headPageRows, Longest: 4 * widestCategory}
	var names []string
	for i, c := range facts.Columns {
		column := pilotColumn{SQL: pgsql.Ident(c.Name), target: &facts.Columns[i]}
		switch {
		case c.isTime():
			column.Form = "time"
		case c.Type.Integer():
			column.Form = "integer"
		case c.Faithful() || c.Type.Numeric():
			column.Form = "hash"
		}
		query.Columns = append(query.Columns, column)
		names = append(names, column.SQL)
	}
	query.Select = strings.Join(names, ", ")
	groups := slices.DeleteFunc(slices.Clone(s.Design.Strata()), func(g catalog.Expr) bool { // The pilot joins nothing.
		return len(s.Design.Joins) > 0 && !slices.ContainsFunc(facts.Columns, func(c Column) bool { return c.Name == g.Column })
	})
	facts.Groups = make([]Column, len(groups))
	for i, g := range groups {
		facts.Groups[i].Name = g.Column
		query.Columns = append(query.Columns, pilotColumn{SQL: g.SQL, Form: "hash", target: &facts.Groups[i]})
	}
	return query
}

func (q pilotQuery) wanted(tableRows float64) float64 {
	return max(leastPilotRows, min(mostPilotRows, mostPilotValues/float64(len(q.Columns)), pilotRowShare*tableRows))
}

// readPages takes the pilot from random pages.
func readPages(ctx context.Context, tx pgx.Tx, query pilotQuery, parts []part, facts *Facts) error {
	var pages, byStatistics float64
	for _, p := range parts {
		pages += p.Pages
		byStatistics += p.Rows
		facts.Bytes += p.Bytes
	}
	if pages == 0 {
		return nil
	}
	read := min(pages, max(leastPilotPages, min(mostPilotPages, pilotPageShare*pages)))
	query.Percent = 100 * read / pages
	var found float64
	if err := tx.QueryRow(ctx, fmt.Sprintf("SELECT count(*)::float8 FROM %s TABLESAMPLE SYSTEM (%g) REPEATABLE (0)", query.From, query.Percent)).Scan(&found); err != nil {
		return err
	}
	// The number of pages drawn is off by about its square root. Statistics within three times that are better.
	facts.Rows = found * pages / read
	if read < pages && math.Abs(byStatistics-facts.Rows) <= 3*facts.Rows/math.Sqrt(read) {
		facts.Rows = byStatistics
	}
	if found == 0 {
		return nil
	}
	query.Keep = query.wanted(facts.Rows) / found
	return query.run(ctx, tx, facts)
}

// readHeads takes the first rows of each part, since TABLESAMPLE would fail on a view and fetch all of a shard.
func readHeads(ctx context.Context, tx pgx.Tx, query pilotQuery, parts []part, facts *Facts) error {
	facts.Head = true
	sizes := make([]float64, len(parts))
	for i, p := range parts {
		rows, atLeast, err := p.size(ctx, tx, len(parts))
		if err != nil {
			return err
		}
		sizes[i] = rows
		facts.Rows += rows
		facts.AtLeast = facts.AtLeast || atLeast
	}
	for i, p := range parts {
		if sizes[i] == 0 {
			continue
		}
		query.From = p.Name
		query.Limit = int64(math.Ceil(query.wanted(facts.Rows) * sizes[i] / facts.Rows))
		if err := query.run(ctx, tx, facts); err != nil {
			return err
		}
	}
	return nil
}

// size takes the server's estimate. Where that is a mere default, or would have the table declined,
// it counts rows up to a limit.
func (p part) size(ctx context.Context, tx pgx.Tx, parts int) (rows float64, atLeast bool, err error) {
	var explained []struct {
		Plan struct {
			Rows float64 `json:"Plan Rows"`
		}
	}
	if err := tx.QueryRow(ctx, "EXPLAIN (FORMAT JSON) SELECT FROM "+p.Name).Scan(&explained); err != nil {
		return 0, false, err
	}
	if rows := explained[0].Plan.Rows; !p.Unknown && rows*float64(parts) >= LeastRows {
		return rows, false, nil
	}
	limit := min(mostCounted, mostCountedInAll/parts+1)
	err = tx.QueryRow(ctx, fmt.Sprintf("SELECT count(*)::float8 FROM (SELECT FROM %s LIMIT %d) AS head", p.Name, limit)).Scan(&rows)
	return rows, rows == float64(limit), err
}

// run adds the query's rows to the pilot.
func (q pilotQuery) run(ctx context.Context, tx pgx.Tx, facts *Facts) error {
	rows, _ := tx.Query(ctx, sql.Render("sample/choose/pilot.sql", q))
	defer rows.Close()
	var (
		page     int64
		previous int64 = -1
		values   []float64
		widths   []int32
	)
	for rows.Next() {
		if err := rows.Scan(&page, &values, &widths); err != nil {
			return err
		}
		var number int32
		if len(facts.Pages) > 0 {
			number = facts.Pages[len(facts.Pages)-1]
		}
		if page != previous {
			number++
		}
		previous = page
		facts.Pages = append(facts.Pages, number)
		for i, c := range q.Columns {
			c.target.Values = append(c.target.Values, values[i])
			c.target.Width += (float64(widths[i]) - c.target.Width) / float64(len(facts.Pages))
		}
	}
	return rows.Err()
}
