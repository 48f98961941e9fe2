package aggregate

import "slices"

// idempotent are PostgreSQL's aggregates to which a value that comes again adds nothing.
var idempotent = []string{"min", "max", "bool_and", "bool_or", "every", "bit_and", "bit_or", "range_agg", "range_intersect_agg"}

// IgnoresDuplicates reports whether the result is the same however often each row comes.
func (c Call) IgnoresDuplicates() bool {
	return c.Distinct || c.Builtin && slices.Contains(idempotent, c.Function)
}

// IsExtreme reports whether the call is PostgreSQL's min or max.
func (c Call) IsExtreme() bool { return c.Builtin && (c.Function == "min" || c.Function == "max") }
