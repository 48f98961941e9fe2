package design

import (
	"context"
	"fmt"
	"strconv"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// unitSalt sets the seed of units apart from that of rows' priorities. It is "unit" in ASCII.
const unitSalt = 0x756e6974

// unitHash returns catalog.Unit.Hash for an expression.
//
// A type's own hash agrees with its equality, but will seldom do as it is. Some have only 32 bits or ignore
// a sign, which would merge units, and an enum's is that of an OID, which a restore changes. So a value is
// taken apart, and each part is hashed in a form that all its equals share.
func (r *resolver) unitHash(ctx context.Context, e catalog.Expr) (string, error) {
	var oid uint32
	if err := r.tx.QueryRow(ctx, "SELECT $1::text::regtype::oid", e.Type.SQL).Scan(&oid); err != nil {
		return "", err
	}
	h := hasher{resolver: r, seed: fmt.Sprintf("'%d'::int8", r.spec.Seed^unitSalt)}
	hash, err := h.hash(ctx, "("+e.SQL+")", oid)
	// One more round spreads every bit over all others, which not each type's function does.
	return fmt.Sprintf("(hashint4extended(%d, %s) & %d)", unitSalt, hash, alloc.PriorityEnd-1), err
}

// hasher writes expressions for a 64-bit hash, which is NULL exactly if the value is.
type hasher struct {
	*resolver
	seed string
}

// typeShape is a row of type_shape.sql.
type typeShape struct {
	Name string `json:"name"`
	// Kind is base, domain, enum, composite, array, range or multirange, or else empty.
	Kind string `json:"kind"`
	// Parts are the types that it is made of. Only a composite's have names.
	Parts []typePart `json:"parts"`
	// Send is the function that gives its binary form, if equal values have the same one.
	Send string `json:"send"`
	// Hashes is set if it has a seeded hash function that agrees with its equality.
	Hashes    bool                 `json:"hashes"`
	DependsOn []catalog.Dependency `json:"depends_on"`
}

type typePart struct {
	Name string `json:"name"`
	OID  uint32 `json:"oid"`
	SQL  string `json:"sql"`
}

func (h hasher) hash(ctx context.Context, value string, oid uint32) (string, error) {
	var shape typeShape
	if err := h.tx.QueryRow(ctx, sql.Text("sample/design/type_shape.sql"), oid).Scan(&shape); err != nil {
		return "", err
	}
	h.design.Dependencies = append(h.design.Dependencies, shape.DependsOn...)
	switch shape.Kind {
	case "domain":
		return h.hash(ctx, "("+value+"::"+shape.Parts[0].SQL+")", shape.Parts[0].OID)
	case "enum": // A cast to text could be a user's function.
		return unlessNull(value, h.text("concat("+value+")")), nil
	case "composite":
		return h.fields(ctx, value, shape.Parts)
	case "array":
		elements, err := h.elements(ctx, value, shape.Parts[0].OID)
		return unlessNull(value, h.combine(h.text("array_dims("+value+")"), elements)), err
	case "multirange":
		elements, err := h.elements(ctx, value, shape.Parts[0].OID)
		return unlessNull(value, h.combine(elements)), err
	case "range":
		return h.bounds(ctx, value, shape.Parts[0].OID)
	case "base":
		if hash, found := h.scalar(value, shape); found {
			return hash, nil
		}
	}
	return "", fmt.Errorf("the type %s has no hash that agrees with its equality and outlasts a restore; cast it to one that has, such as text", shape.Name)
}

// scalar uses, for the usual types, only functions that shards can run.
func (h hasher) scalar(value string, shape typeShape) (string, bool) {
	switch shape.Name {
	case "smallint", "integer":
		return fmt.Sprintf("hashint4extended(%s, %s)", value, h.seed), true
	case "bigint":
		return fmt.Sprintf("hashint8extended(%s, hashint8extended(%[1]s >> 32, %s))", value, h.seed), true
	case "text", "character varying": // The value's own collation decides what is equal.
		return fmt.Sprintf("hashtextextended(%s, %s)", value, h.seed), true
	case "uuid":
		return fmt.Sprintf("uuid_hash_extended(%s, %s)", value, h.seed), true
	case "numeric":
		return h.own("numeric_send(trim_scale("+value+"))", value), true
	case "real", "double precision":
		return fmt.Sprintf("hashfloat8extended(%s, %s)", value, h.seed), true
	case "interval":
		return h.own("interval_send(justify_interval("+value+"))", value), true
	case "jsonb": // Equal documents differ only in their numbers' trailing zeros.
		return fmt.Sprintf("jsonb_hash_extended(%s, %s)", value, h.text("translate("+value+"::text, '0.', '')")), true
	case "character", "name":
		return h.own(value, value), true
	}
	if shape.Send != "" {
		return h.own(shape.Send+"("+value+")", value), true
	}
	return h.own(value, value), shape.Hashes
}

// own hashes a form of a value with the function of the form's type. An array of one NULL has a hash
// too, which the subscript 0 makes NULL again. PostgreSQL 14 would not send a CASE to a shard.
func (h hasher) own(form, value string) string {
	return fmt.Sprintf("(hash_array_extended(ARRAY[%s], %s) # ('{0}'::int8[])[num_nonnulls(%s)])", form, h.seed, value)
}

func (h hasher) text(value string) string {
	return fmt.Sprintf(`hashtextextended(%s COLLATE "C", %s)`, value, h.seed)
}

// unlessNull tests the value itself. IS NULL would also hold for a row of NULLs, which count(DISTINCT) counts.
func unlessNull(value, hash string) string {
	return fmt.Sprintf("CASE WHEN num_nulls(%s) = 0 THEN %s END", value, hash)
}

// combine hashes a list of hashes, any of which may be NULL.
func (h hasher) combine(hashes ...string) string {
	combined := h.seed
	for i, hash := range hashes {
		combined = fmt.Sprintf("hashint4extended(%d, %s # coalesce(%s, 0))", i, combined, hash)
	}
	return combined
}

func (h hasher) fields(ctx context.Context, value string, fields []typePart) (string, error) {
	hashes := make([]string, len(fields))
	for i, field := range fields {
		var err error
		if hashes[i], err = h.hash(ctx, "("+value+"."+pgsql.Ident(field.Name)+")", field.OID); err != nil {
			return "", err
		}
	}
	return unlessNull(value, h.combine(hashes...)), nil
}

func (h hasher) elements(ctx context.Context, value string, element uint32) (string, error) {
	h.probes++
	name := "_congress_element" + strconv.Itoa(h.probes)
	hash, err := h.hash(ctx, "("+name+")", element)
	return fmt.Sprintf("(SELECT bit_xor(hashint8extended(place, coalesce(hash, 0))) FROM (SELECT row_number() OVER () AS place, %s AS hash "+
		"FROM (SELECT unnest(%s) AS %s) AS elements) AS hashed)", hash, value, name), err
}

func (h hasher) bounds(ctx context.Context, value string, subtype uint32) (string, error) {
	lower, err := h.hash(ctx, "(lower("+value+"))", subtype)
	if err != nil {
		return "", err
	}
	upper, err := h.hash(ctx, "(upper("+value+"))", subtype)
	flags := fmt.Sprintf("(4 * isempty(%s)::int4 + 2 * lower_inc(%[1]s)::int4 + upper_inc(%[1]s)::int4)", value)
	return unlessNull(value, h.combine(flags, lower, upper)), err
}
