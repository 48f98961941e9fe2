package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// step is a join on its way to being resolved.
type step struct {
	catalog.Join
	dimension uint32
	// period is set for a foreign key whose last column is a PERIOD.
	period bool
}

// resolveJoins follows each foreign key to its dimension, and makes the dimension's columns
// available as alias_column.
func (r *resolver) resolveJoins(ctx context.Context) error {
	for _, text := range r.spec.Joins {
		if err := r.addJoin(ctx, text); err != nil {
			return fmt.Errorf("cannot join %s: %w", text, err)
		}
	}
	return nil
}

func (r *resolver) addJoin(ctx context.Context, text string) error {
	request, err := parseJoin(text)
	if err != nil {
		return err
	}
	find := r.declaredJoin
	if len(request.pairs) > 0 {
		find = r.givenJoin
	}
	join, err := find(ctx, request)
	if err != nil {
		return err
	}
	if r.dimension(join.Alias) != nil || join.Alias == r.table.Name {
		return fmt.Errorf("the name %s is taken; give this dimension another with AS", pgsql.Display(join.Alias))
	}
	dimension, err := r.describe(ctx, join.dimension)
	if err != nil {
		return err
	}
	for _, name := range join.To {
		if _, err := column(dimension, dimension.columns, name); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(dimension.uniqueKeys, func(key uniqueKey) bool {
		return key.SameEquality && !slices.ContainsFunc(key.Columns, func(name string) bool { return !slices.Contains(join.To, name) })
	}) {
		return fmt.Errorf("it is not many-to-one: %s has no unique index on (%s), so a row could match several; join on its key, or add the index",
			dimension, strings.Join(join.To, ", "))
	}
	for _, c := range dimension.columns {
		c.Join = join.Alias
		c.Source = c.Name
		c.NotNull = false
		if c.Name, err = r.freeName(c); err != nil {
			return err
		}
		r.available = append(slices.Clip(r.available), c)
	}
	r.design.Joins = append(r.design.Joins, join.Join)
	r.dimensions = append(r.dimensions, dimension)
	return nil
}

// resolveJoinColumns stores both sides of every join, and finds the operator that compares them:
// the equality of the dimension's column, for which its unique index vouches.
func (r *resolver) resolveJoinColumns(ctx context.Context) error {
	for i := range r.design.Joins {
		join := &r.design.Joins[i]
		for pair := range join.To {
			equals, err := r.joinOperator(ctx, *join, pair)
			if err != nil {
				return fmt.Errorf("cannot join %s: %w", r.spec.Joins[i], err)
			}
			join.Equals = append(join.Equals, equals)
		}
	}
	return nil
}

func (r *resolver) joinOperator(ctx context.Context, join catalog.Join, pair int) (string, error) {
	to := pgsql.Ident(join.Alias, join.To[pair])
	from := pgsql.Ident(cmp.Or(join.Parent, r.table.Name), join.From[pair])
	key, _, err := r.compile(ctx, to)
	if err != nil {
		return "", err
	}
	reference, _, err := r.compile(ctx, from)
	if err != nil {
		return "", err
	}
	if reference.Type.Nondeterministic && reference.Type.Collation != key.Type.Collation {
		return "", fmt.Errorf("it is not many-to-one: %s compares under the collation %s, which finds several values of %s equal; give both columns one collation",
			from, reference.Type.Collation, to)
	}
	_, columns, err := r.compile(ctx, to+" "+key.Equals+" "+from)
	r.use(columns...)
	return key.Equals, err
}

// freeName names a dimension's column alias_column, or alias.column if that is taken.
func (r *resolver) freeName(c catalog.Column) (string, error) {
	for _, separator := range []string{"_", "."} {
		name := pgsql.Clip(c.Join + separator + c.Source)
		if !slices.ContainsFunc(r.available, func(other catalog.Column) bool { return other.Name == name }) {
			return name, nil
		}
	}
	return "", fmt.Errorf("its column %s has no free name in the sample; give the dimension a shorter name with AS", pgsql.Display(c.Source))
}

// dimension returns the relation joined under an alias, or nil. The empty alias is the table.
func (r *resolver) dimension(alias string) *relation {
	if alias == "" {
		return r.table
	}
	if at := slices.IndexFunc(r.design.Joins, func(j catalog.Join) bool { return j.Alias == alias }); at >= 0 {
		return r.dimensions[at]
	}
	return nil
}

// findDimension finds a join's table. A stored join keeps its own, whatever it is now called.
func (r *resolver) findDimension(ctx context.Context, request joinRequest) (uint32, error) {
	if at := slices.Index(r.previous.Spec.Joins, request.text); at >= 0 && r.previous.Dimensions[at].OID != 0 {
		return r.previous.Dimensions[at].OID, nil
	}
	return r.lookUp(ctx, pgsql.Ident(request.name...))
}

// declaredJoin finds the one foreign key that starts at the named column or ends at the named table.
func (r *resolver) declaredJoin(ctx context.Context, request joinRequest) (step, error) {
	declared, err := r.foreignKeys(ctx)
	if err != nil {
		return step{}, err
	}
	parent, name := r.splitColumn(request.name)
	alias := strings.TrimSuffix(name, "_id")
	matches := slices.DeleteFunc(slices.Clone(declared), func(s step) bool { return s.Parent != parent || !slices.Equal(s.From, []string{name}) })
	if len(matches) == 0 {
		if holder := r.dimension(parent); holder != nil && slices.ContainsFunc(holder.columns, func(c catalog.Column) bool { return c.Name == name }) {
			return step{}, fmt.Errorf("no foreign key is declared on that column; %s", givenForm)
		}
		oid, err := r.findDimension(ctx, request)
		if err != nil {
			return step{}, err
		}
		alias = name
		matches = slices.DeleteFunc(declared, func(s step) bool { return s.dimension != oid })
	}
	temporal := slices.ContainsFunc(matches, func(s step) bool { return s.period })
	matches = slices.DeleteFunc(matches, func(s step) bool { return s.period })
	if temporal && len(matches) == 0 {
		return step{}, errors.New("its foreign key has a PERIOD, which several rows may cover between them, and a synopsis joins by equality; " +
			"leave the join out and write it in your queries, or sample a view that makes it")
	}
	if len(matches) != 1 {
		return step{}, fmt.Errorf("%d declared foreign keys lead there; name the key's column, or %s", len(matches), givenForm)
	}
	matches[0].Alias = request.aliasOr(alias)
	return matches[0], nil
}

// splitColumn returns the alias of the relation that a column reference names, and the column.
func (r *resolver) splitColumn(parts []string) (alias, name string) {
	if len(parts) > 1 && parts[len(parts)-2] != r.table.Name {
		alias = parts[len(parts)-2]
	}
	return alias, parts[len(parts)-1]
}

// foreignKeys lists those of the table and of the dimensions joined so far.
func (r *resolver) foreignKeys(ctx context.Context) ([]step, error) {
	parents := []string{""}
	for _, join := range r.design.Joins {
		parents = append(parents, join.Alias)
	}
	var all []step
	for _, parent := range parents {
		rows, _ := r.tx.Query(ctx, sql.Text("sample/design/foreign_keys.sql"), r.dimension(parent).OID)
		var err error
		if all, err = pgx.AppendRows(all, rows, func(row pgx.CollectableRow) (step, error) {
			s := step{Join: catalog.Join{Parent: parent}}
			err := row.Scan(&s.dimension, &s.From, &s.To, &s.period)
			return s, err
		}); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// givenJoin reads the columns from an ON clause, where the dimension's carry its alias.
func (r *resolver) givenJoin(ctx context.Context, request joinRequest) (join step, err error) {
	join.Alias = request.aliasOr(request.name[len(request.name)-1])
	if join.dimension, err = r.findDimension(ctx, request); err != nil {
		return step{}, err
	}
	for i, pair := range request.pairs {
		leftAlias, _ := r.splitColumn(pair[0])
		if leftAlias != join.Alias {
			pair[0], pair[1] = pair[1], pair[0]
		}
		alias, to := r.splitColumn(pair[0])
		parent, from := r.splitColumn(pair[1])
		if alias != join.Alias || r.dimension(parent) == nil || i > 0 && parent != join.Parent {
			return step{}, fmt.Errorf("each condition must compare a column written %s.column with one of a single table joined before it", pgsql.Display(join.Alias))
		}
		join.Parent = parent
		join.From = append(join.From, from)
		join.To = append(join.To, to)
	}
	return join, nil
}
