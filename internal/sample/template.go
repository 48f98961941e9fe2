package sample

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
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
	// leaves are the members that a scan counts, if the sample keeps its counts by leaf.
	leaves []uint32
}

// SQL returns the Template of a stored sample.
func SQL(s *catalog.Sample) Template { return Template{Sample: s, schema: s.Schema()} }

// Own returns the qualified name of one of the sample's tables: gids, rows, reserve, totals, cells, a set's or a unit's.
// It also names a build's scratch objects.
func (t Template) Own(name string) string {
	if slices.Contains(allTables, name) || name == setsTable || strings.HasPrefix(name, "set_") || strings.HasPrefix(name, unitPrefix) {
		name += t.suffix
	}
	return pgsql.Ident(t.schema, name)
}

// InAux is the condition that an AuxRel row, under the given alias, is this sample's.
func (t Template) InAux(alias string) string {
	return fmt.Sprintf("%s.gid BETWEEN %d AND %d", alias, t.FirstGID(), t.LastGID())
}

// Integrated reports whether sampled rows carry their scale factor.
func (t Template) Integrated() bool { return t.Design.Layout == catalog.Integrated }

// Columns lists the stored columns of the relation with the given alias, or bare for "". The last is
// the row's leaf, if the sample keeps that.
func (t Template) Columns(alias string) string {
	var names []string
	for _, c := range t.Design.Columns {
		names = append(names, pgsql.Ident(c.Name))
	}
	if t.Design.Leaves {
		names = append(names, catalog.LeafColumn)
	}
	if alias == "" {
		return strings.Join(names, ", ")
	}
	return alias + "." + strings.Join(names, ", "+alias+".")
}

// KnownLeaves is the array of the members that a scan counts.
func (t Template) KnownLeaves() string { return pgsql.OIDArray(t.leaves) }

// CellKey is GroupList, after the leaf if the sample keeps its counts by leaf.
func (t Template) CellKey() string {
	if !t.Design.Leaves {
		return t.GroupList()
	}
	return strings.TrimSuffix(catalog.LeafColumn+", "+t.GroupList(), ", ")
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

// GroupList is "_g1, _g2". It is empty for a house sample with no outliers.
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
		l := left + "." + g.Name
		r := right + "." + g.Name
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
	Extra    []Named
}

// ProjectJoined is a query over from, a relation t that has Design.Columns, the key and the leaf. It
// gives the stored columns, the _g and _m columns, _priority, which is random if there is no key, and
// any extra expressions over t.
func (t Template) ProjectJoined(from string, extra ...Named) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: from, Priority: t.priority(false), Joined: true, Extra: extra})
}

// ProjectTable is the query that gives all the table's rows their _g and _m columns, for a sample
// that need not be stored.
func (t Template) ProjectTable() string {
	whole := *t.Sample
	whole.Design.Leaves = false
	return SQL(&whole).projectValues(t.Table.SQL())
}

// projectTable is ProjectJoined over the table itself, to which it joins the dimensions. See priority for byPlace.
func (t Template) projectTable(byPlace bool) string {
	return sql.Render("sample/project.sql", projection{Template: t, From: t.Table.SQL(), Priority: t.priority(byPlace)})
}

// projectValues is projectTable, for the table or a part of it, with no priority.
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
