package advise

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// relation is a table or view that a query reads.
type relation struct {
	oid          uint32
	schema, name string
	// typed is the name as the config file should have it.
	typed string
	// ordinary is false for the system's relations and congressd's own.
	ordinary bool
	columns  []string
	keys     [][]string
	rows     float64 // the planner's estimate
}

func (r *relation) sql() string { return pgsql.Ident(r.schema, r.name) }

func (r *reader) lookUp(ctx context.Context, parts ...string) (*relation, error) {
	name := pgsql.Ident(parts...)
	if known := r.relations[name]; known != nil {
		return known, nil
	}
	var found relation
	err := r.conn.QueryRow(ctx, sql.Text("cli/advise/relation.sql"), name).Scan(
		&found.oid, &found.schema, &found.name, &found.typed, &found.ordinary, &found.columns, &found.keys)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, fmt.Errorf("there is no table %s on this role's search_path", name)
	}
	if err == nil && found.ordinary {
		found.rows, err = plannedRows(ctx, r.conn, "SELECT FROM "+found.sql())
	}
	if err != nil {
		return nil, err
	}
	r.relations[name] = &found
	return &found, nil
}

// plannedRows returns how many rows the planner expects of a query. Only built-in functions and
// operators are in sight, because planning may run them.
func plannedRows(ctx context.Context, conn *pgx.Conn, query string) (float64, error) {
	var explained [1]struct {
		Plan struct {
			Rows float64 `json:"Plan Rows"`
		} `json:"Plan"`
	}
	err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, "SET TRANSACTION READ ONLY; "+pgsql.PinSearchPath, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, "EXPLAIN (FORMAT JSON) "+query).Scan(&explained)
	})
	return explained[0].Plan.Rows, err
}

// table is a relation to sample, with all that the workload asks of it.
type table struct {
	*relation
	uses  []use
	joins []*join
}

func (t *table) weight() (total float64) {
	for _, u := range t.uses {
		total += u.weight
	}
	return total
}

// join is a many-to-one step from the table, or from an earlier step, to a dimension.
type join struct {
	alias     string
	parent    *join
	dimension *relation
	from, to  []string
}

// intern gives a step the same alias in every query that takes it.
func (t *table) intern(step join) *join {
	taken := []string{t.name}
	for _, known := range t.joins {
		if known.parent == step.parent && known.dimension.oid == step.dimension.oid &&
			slices.Equal(known.from, step.from) && slices.Equal(known.to, step.to) {
			return known
		}
		taken = append(taken, known.alias)
	}
	step.alias = step.dimension.name
	if len(step.from) == 1 {
		step.alias = strings.TrimSuffix(step.from[0], "_id")
	}
	if step.alias == "" || slices.Contains(taken, step.alias) {
		step.alias = fmt.Sprintf("dimension%d", len(taken))
	}
	t.joins = append(t.joins, &step)
	return &step
}

// text writes the step as the config file takes it.
func (j *join) text() string {
	conditions := make([]string, len(j.to))
	for i := range j.to {
		conditions[i] = columnText(j, j.to[i]) + " = " + columnText(j.parent, j.from[i])
	}
	return fmt.Sprintf("%s AS %s ON %s", j.dimension.typed, columnText(nil, j.alias), strings.Join(conditions, " AND "))
}
