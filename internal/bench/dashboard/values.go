package dashboard

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// significantDigits are compared. Sums of floats differ in the rest from one order of adding to the next.
const significantDigits = 12

type kind uint8

const (
	null kind = iota
	number
	label
)

// Value is a number, a label or, as the zero value, NULL. Equal values are ==.
type Value struct {
	kind   kind
	number float64
	label  string
}

// Number returns a finite number's value.
func Number(x float64) Value {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', significantDigits, 64), 64)
	if rounded == 0 {
		return Value{kind: number} // Not -0.
	}
	return Value{kind: number, number: rounded}
}

// Label returns the value of anything else, from its text.
func Label(text string) Value { return Value{kind: label, label: text} }

// Row has a value for each column, and for each element of a column that is an array.
type Row []Value

// at reads past the end as NULL, since arrays can differ in length.
func (r Row) at(column int) Value {
	if column < len(r) {
		return r[column]
	}
	return Value{}
}

var numberTypes = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID}

func decodeRows(result *pgconn.Result) ([]Row, error) {
	types := pgtype.NewMap()
	rows := make([]Row, len(result.Rows))
	for i, cells := range result.Rows {
		for column, cell := range cells {
			field := result.FieldDescriptions[column]
			values, err := decodeCell(types, field.DataTypeOID, cell)
			if err != nil {
				return nil, fmt.Errorf("read the column %q: %w", field.Name, err)
			}
			rows[i] = append(rows[i], values...)
		}
	}
	return rows, nil
}

func decodeCell(types *pgtype.Map, oid uint32, cell []byte) ([]Value, error) {
	if cell == nil {
		return []Value{{}}, nil
	}
	element, isArray := elementType(types, oid)
	if !isArray {
		return []Value{decodeScalar(oid, string(cell))}, nil
	}
	var texts pgtype.FlatArray[pgtype.Text]
	if err := types.Scan(pgtype.TextArrayOID, pgtype.TextFormatCode, cell, &texts); err != nil {
		return nil, err
	}
	values := make([]Value, len(texts))
	for i, text := range texts {
		if text.Valid {
			values[i] = decodeScalar(element, text.String)
		}
	}
	return values, nil
}

func elementType(types *pgtype.Map, oid uint32) (element uint32, isArray bool) {
	if known, ok := types.TypeForOID(oid); ok {
		if array, ok := known.Codec.(*pgtype.ArrayCodec); ok {
			return array.ElementType.OID, true
		}
	}
	return 0, false
}

// decodeScalar takes NaN and the infinities as labels, since they have no distance to anything.
func decodeScalar(oid uint32, text string) Value {
	if slices.Contains(numberTypes, oid) {
		if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
			return Number(x)
		}
	}
	return Label(text)
}
