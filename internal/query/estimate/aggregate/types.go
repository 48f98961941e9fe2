package aggregate

import (
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/sqltree"
)

// IsNumber reports whether a type is one of PostgreSQL's numbers.
func IsNumber(oid uint32) bool { return IsInteger(oid) || IsFloat(oid) || oid == pgtype.NumericOID }

// IsInteger reports whether a type is smallint, integer or bigint.
func IsInteger(oid uint32) bool {
	return oid == pgtype.Int2OID || oid == pgtype.Int4OID || oid == pgtype.Int8OID
}

// IsFloat reports whether a type is real or double precision.
func IsFloat(oid uint32) bool { return oid == pgtype.Float4OID || oid == pgtype.Float8OID }

// IsTime reports whether a type's values can be measured in seconds, as their errors then are.
func IsTime(oid uint32) bool {
	return oid == pgtype.IntervalOID || oid == pgtype.DateOID || oid == pgtype.TimestampOID || oid == pgtype.TimestamptzOID
}

// Magnitude returns a number or a time as a float8.
func Magnitude(operand SQL, oid uint32) SQL {
	if IsTime(oid) {
		return sqltree.Format("date_part('epoch', {1})", operand)
	}
	return sqltree.Format("{1}::float8", operand)
}

var numberTypes = map[uint32]sqltree.Template{
	pgtype.Int8OID: "bigint", pgtype.NumericOID: "numeric", pgtype.Float4OID: "float4", pgtype.Float8OID: "float8",
}

// cast converts a value to the type of a sum or a mean of numbers.
func cast(value SQL, oid uint32) SQL {
	return sqltree.Format("({1})::{2}", value, sqltree.Format(numberTypes[oid]))
}

// meanType returns the type of a call's mean, which is also that of its variance.
func meanType(c Call) uint32 {
	switch oid := c.argType(); {
	case IsFloat(oid):
		return pgtype.Float8OID
	case IsNumber(oid):
		return pgtype.NumericOID
	case oid == pgtype.IntervalOID:
		return oid
	}
	return 0
}
