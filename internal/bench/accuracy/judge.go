package accuracy

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/bench"
	"congressd/internal/query"
	bounds "congressd/internal/query/estimate/aggregate"
)

// cannotCoerce is the SQLSTATE for a row value with more fields than an aggregate takes.
const cannotCoerce = "42846"

// judge asks congressd a table's queries, and scores the answers against the truth.
type judge struct {
	b          *bench.B
	db         *bench.DB
	population *population
	// lacksNamedForm is set once the server has refused namedSumError.
	lacksNamedForm bool
}

// answer has rows of a group's key, and then an estimate and its error for each aggregate.
type answer struct {
	aggregates []aggregate
	rows       [][][]byte
}

// run adds one sample's answers to a trial: the sums and their ratios, and if thorough, all the rest.
func (j *judge) run(t *trial, from sample, thorough bool) {
	answers := []answer{j.rewritten(t, from, bounds.Auto, t.measure.linearAggregates()...)}
	if thorough {
		answers = append(answers,
			j.rewritten(t, from, bounds.Auto, t.measure.statistics()...),
			j.rewritten(t, from, bounds.Normal, t.measure.sum(normalSum)),
			j.fromView(t, from))
	}
	matching := j.matchingRows(t, from)
	t.groups += len(matching)
	truth := j.population.truth(t.selection, from)
	for _, answer := range answers {
		if len(answer.rows) != len(matching) {
			j.b.Fatalf("%s has %d groups, not %d, for %s", from.view, len(matching), len(answer.rows), t.statement(t.table, answer.aggregates[0].sql))
		}
		j.score(t, answer, truth, matching)
	}
}

func (j *judge) score(t *trial, answer answer, truth *truth, matching map[string]int) {
	for i, a := range answer.aggregates {
		exact := truth.exact(a)
		standardErrors := truth.standardErrors(a)
		score := t.score(a.kind)
		for _, row := range answer.rows {
			key := string(row[0])
			if _, exists := exact[key]; !exists {
				j.b.Fatalf("the table has no group %s for %s", key, t.statement(t.table, a.sql))
			}
			score.add(outcome{
				estimate:      j.number(row[1+2*i]),
				halfWidth:     j.number(row[2+2*i]),
				exact:         exact[key],
				standardError: standardErrors[key],
				rows:          matching[key],
			})
		}
	}
}

// matchingRows counts each group's sampled rows that pass the filter.
func (j *judge) matchingRows(t *trial, from sample) map[string]int {
	type group struct {
		Key  string
		Rows int
	}
	matching := map[string]int{}
	for _, g := range bench.Rows[group](j.db, t.statement(from.view, "count(*)")) {
		matching[g.Key] = g.Rows
	}
	return matching
}

func (j *judge) rewritten(t *trial, from sample, bound bounds.Bound, aggregates ...aggregate) answer {
	var columns []string
	for _, a := range aggregates {
		columns = append(columns, a.sql)
	}
	options := query.Options{Errors: true, Bound: bound, Sample: from.name, NoTotals: true}
	return answer{aggregates, j.db.Answer(t.statement(t.table, columns...), options, query.FromSample).Rows}
}

// fromView asks the approx_ view for a sum with each form of sum_error that the server has.
func (j *judge) fromView(t *trial, from sample) answer {
	x := t.measure.column
	estimate := "sum(" + x + " * _sf)"
	aggregates := []aggregate{t.measure.sum(plainError)}
	columns := []string{estimate, fmt.Sprintf(plainSumError, x)}
	if !j.lacksNamedForm {
		aggregates = append(aggregates, t.measure.sum(namedError))
		columns = append(columns, estimate, fmt.Sprintf(namedSumError, x))
	}
	result := j.db.Conn.PgConn().ExecParams(j.b.Ctx, t.statement(from.view, columns...), nil, nil, nil, nil).Read()
	if refusal, ok := errors.AsType[*pgconn.PgError](result.Err); ok && refusal.Code == cannotCoerce && !j.lacksNamedForm {
		j.lacksNamedForm = true
		j.b.Note("Not run on %s: `%s`, which the server lacks.", t.table, fmt.Sprintf(namedSumError, "x"))
		return j.fromView(t, from)
	}
	j.b.Check(result.Err)
	return answer{aggregates, result.Rows}
}

// number reads a value in the text format, with NaN for NULL.
func (j *judge) number(text []byte) float64 {
	if len(text) == 0 {
		return math.NaN()
	}
	value, err := strconv.ParseFloat(string(text), 64)
	j.b.Check(err)
	return value
}
