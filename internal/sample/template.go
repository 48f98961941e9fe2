package sample

import (
	"fmt"
	"strconv"
	"strings"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/sql"
)

// Template writes the pieces of SQL that depend on a sample's design. Its methods are meant for
// the templates in sql/, and what they return is valid in a transaction set up with Settings.
type Template struct {
	*catalog.Sample
	// schema replaces the sample's own in a dry run, and suffix marks tables not yet in use.
	schema, suffix string
	// Fresh is set while a build fills tables that it has just made, and that have no keys yet.
	Fresh bool
}

// SQL returns the Template of a stored sample.
func SQL(s *catalog.Sample) Template { return Template{Sample: s, schema: s.Schema()} }

// Own returns the qualified name of one of the sample's tables: gids, rows, reserve or totals.
func (t Template) Own(name string) string { return pgsql.Ident(t.schema, name+t.suffix) }

// InAux is the condition that an AuxRel row, under the given alias, is this sample's.
func (t Template) InAux(alias string) string {
	return fmt.Sprintf("%s.gid BETWEEN %d AND %d", alias, t.FirstGID(), t.LastGID())
}

// Integrated reports whether sampled rows carry their scale factor.
func (t Template) Integrated() bool { return t.Design.Layout == catalog.Integrated }

// Columns lists the stored columns of the relation with the given alias, or bare for "".
func (t Template) Columns(alias string) string {
	names := make([]string, len(t.Design.Columns))
	for i, c := range t.Design.Columns {
		if names[i] = pgsql.Ident(c.Name); alias != "" {
			names[i] = alias + "." + names[i]
		}
	}
	return strings.Join(names, ", ")
}

// Named is an expression with the name of the column that holds its value.
type Named struct {
	Name string
	catalog.Expr
}

// Groups returns the expressions that make a stratum, as _g1, _g2 and so on.
func (t Template) Groups() []Named {
	var groups []Named
	for i, e := range t.Design.Strata() {
		groups = append(groups, Named{catalog.GroupColumn(i), e})
	}
	return groups
}

// GroupList is "_g1, _g2". It is empty for a house sample.
func (t Template) GroupList() string {
	var names []string
	for _, g := range t.Groups() {
		names = append(names, g.Name)
	}
	return strings.Join(names, ", ")
}

// Match is the condition that two relations' _g columns are in the same stratum. Unlike IS NOT
// DISTINCT FROM it can be hashed: arrays compare by their elements' own equality and collation,
// and find NULLs equal.
func (t Template) Match(left, right string) string { return t.MatchKnowing(left, right, nil) }

// MatchKnowing is Match with the cheaper plain equality for the columns where one side has no NULL.
func (t Template) MatchKnowing(left, right string, neverNull []bool) string {
	terms := []string{"true"}
	for i, g := range t.Groups() {
		l, r := left+"."+g.Name, right+"."+g.Name
		switch {
		case neverNull != nil && neverNull[i]:
			terms = append(terms, l+" "+g.Equals+" "+r)
		case strings.HasSuffix(g.Type.SQL, "[]"): // ARRAY[] makes a NULL array an empty one.
			terms = append(terms, fmt.Sprintf("ARRAY[%s] = ARRAY[%s] AND (%[1]s IS NULL) = (%[2]s IS NULL)", l, r))
		default:
			terms = append(terms, fmt.Sprintf("ARRAY[%s] = ARRAY[%s]", l, r))
		}
	}
	return strings.Join(terms, " AND ")
}

// Hash is the expression that the GID table is indexed on, or "" if no grouping type has a hash.
// It is an index and not a column because an enum's hash changes in a restore.
func (t Template) Hash(alias string) string {
	var values []string
	for _, g := range t.Groups() {
		if g.Hashable {
			values = append(values, strings.TrimPrefix(alias+"."+g.Name, "."))
		}
	}
	if values == nil {
		return ""
	}
	return "hash_record_extended(ROW(" + strings.Join(values, ", ") + "), 0)"
}

// Lookup is Match in the form that uses the index on the GID table, for a few strata out of many.
func (t Template) Lookup(gids, other string) string {
	if t.Hash(gids) == "" {
		return t.Match(gids, other)
	}
	return t.Hash(gids) + " = " + t.Hash(other) + " AND " + t.Match(gids, other)
}

// projection is the data of project.sql.
type projection struct {
	Template
	From     string
	Priority string
	Joined   bool
}

// Project is a query over from, a relation that has Design.Inputs. It joins the dimensions, and
// gives Design.Columns, the _g and _m columns and _priority, which is random if there is no key.
func (t Template) Project(from string) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: from, Priority: t.priority(false)})
}

// ProjectJoined is Project for a relation that already has Design.Columns and the key.
func (t Template) ProjectJoined(from string) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: from, Priority: t.priority(false), Joined: true})
}

// projectTable is Project over the table itself. See priority for byPlace.
func (t Template) projectTable(byPlace bool) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: t.Table.SQL(), Priority: t.priority(byPlace)})
}

// projectValues is Project with no priority.
func (t Template) projectValues(from string) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: from})
}

// Value reads a column from the table, t, or from its dimension.
func (p projection) Value(c catalog.Column) string {
	value := "t." + pgsql.Ident(c.Name)
	if c.Join != "" && !p.Joined {
		value = p.Alias(c.Join) + "." + pgsql.Ident(c.Source)
	}
	if c.Domain {
		return value + "::" + c.Type.SQL
	}
	return value
}

// Alias names a dimension in the query, so that users' aliases cannot clash with ours.
func (p projection) Alias(join string) string {
	for i, j := range p.Design.Joins {
		if j.Alias == join {
			return "d" + strconv.Itoa(i+1)
		}
	}
	return "t"
}

// Side reads one side of a join condition. Both sides are always among the stored columns.
func (p projection) Side(join, source string) string {
	for _, c := range p.Design.Columns {
		if c.Join == join && (c.Source == source || join == "" && c.Name == source) {
			return p.Value(c)
		}
	}
	return p.Alias(join) + "." + pgsql.Ident(source)
}

// FloatCopies returns the generated float8 copies of the numeric columns.
func (t Template) FloatCopies() []Named {
	var copies []Named
	for _, c := range t.Design.Columns {
		if name, ok := t.Design.FloatCopy(c.Name); ok {
			copies = append(copies, Named{name, catalog.Expr{SQL: toFloat(pgsql.Ident(c.Name))}})
		}
	}
	return copies
}

// toFloat casts a numeric to float8, saturating where a plain cast would fail.
func toFloat(value string) string {
	return fmt.Sprintf("CASE WHEN abs(%s) < 1e-300 THEN 0 WHEN abs(%[1]s) < 1e300 THEN (%[1]s)::float8 "+
		"ELSE sign(%[1]s)::float8 * 'Infinity' END", value)
}
