package aggregate

import (
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/sqltree"
)

// Some aggregates need each row's place in its group: its distance from the mean, say.
// Passes over the sampled rows give that before the rows are summed. In them, the window _group is
// the row's group, and the columns of earlier passes can be read.

// Window adds a column to the sampled rows in a pass, counted from 0, and returns it.
func (s *Sample) Window(pass int, name string, value SQL) SQL {
	for len(s.Windows) <= pass {
		s.Windows = append(s.Windows, nil)
	}
	s.Windows[pass] = append(s.Windows[pass], Column{name, value})
	return sqltree.Name(name)
}

// GroupWindow is Window for a value that is the same throughout a group. The group has it too.
func (s *Sample) GroupWindow(pass int, name string, value SQL) SQL {
	column := s.Window(pass, name, value)
	s.Carried = append(s.Carried, Carried{Column{name, sqltree.Format("max({1})", column)}, "max({1})"})
	return column
}

// Derive returns a summed variable whose float8 value a pass computes from another's rows.
func (s *Sample) Derive(pass int, from *Variable, value SQL) *Variable {
	v := s.add(&Variable{Derived: true, Summed: true, Type: pgtype.Float8OID, Open: from.Open})
	s.Window(pass, v.Name("v"), value)
	return v
}

// exactly gives each group what the server's own aggregate makes of its sampled rows.
func (s *Sample) exactly(e Estimand) SQL {
	args := make([]SQL, len(e.Variables))
	for i, v := range e.Variables {
		args[i] = v.Exact()
	}
	call := sqltree.Format("{1}({2}) OVER _group", sqltree.Name("pg_catalog", e.Function), sqltree.List(args...))
	return s.GroupWindow(0, e.Name+"_exact", call)
}

// isNarrow reports whether a type has so few digits that float8 keeps any spread among its values.
func isNarrow(oid uint32) bool {
	return oid == pgtype.Int2OID || oid == pgtype.Int4OID || oid == pgtype.Float4OID
}

// shifted returns a number less the least in its group, as a float8. The subtraction is in the
// number's own type, so a small spread among large values survives.
func shifted(v *Variable) SQL {
	if IsFloat(v.Type) || isNarrow(v.Type) {
		return v.Format("({v}::float8 - min({v}) OVER _group)")
	}
	return v.Format("({v}::numeric - min({v}) OVER _group)::float8")
}

// sumOver returns the sum of a term over those rows of the group that have a variable's value.
func sumOver(v *Variable, term SQL) SQL {
	return v.Format("sum({1}) FILTER (WHERE {v} IS NOT NULL) OVER _group", term)
}

var scaleFactor = sqltree.Name("_sf")

// deviation returns a row's distance from its group's estimated mean.
func deviation(v *Variable) SQL {
	return v.Format("({v} - sum(_sf * {v}) OVER _group / {1})", sumOver(v, scaleFactor))
}
