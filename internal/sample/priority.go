package sample

import (
	"fmt"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// priority returns the expression for the priority of a row t: a seeded hash of its key, in
// [0, alloc.PriorityEnd). With 62 bits it also serves as the row's identity within a stratum.
//
// Stored samples depend on this formula, so it must never change. It uses the built-in functions
// that hash partitioning does, which PostgreSQL keeps stable and which shards can run.
//
// A row with no key gets an independent priority, so that twins are not sampled together. When
// byPlace is set it comes from the row's place in the heap, which makes a build repeatable.
func (t Template) priority(byPlace bool) string {
	seed := fmt.Sprintf("'%d'::int8", t.Spec.Seed)
	hash := seed
	switch {
	case len(t.Design.Key) > 0:
		for _, c := range t.Design.Key {
			hash = hashColumn(c, hash)
		}
		if !t.Design.KeyEnforced && t.Design.Sharding == "" { // postgres_fdw cannot ship COALESCE.
			hash = fmt.Sprintf("coalesce(%s, hashint4extended(0, ~ %s))", hash, seed)
		}
	case byPlace && t.Table.Kind != "v" && t.Design.Sharding == "":
		hash = fmt.Sprintf("hashtidextended(t.ctid, %s # (t.tableoid::int8 - %d))", seed, t.Table.OID)
	default:
		return fmt.Sprintf("(random() * %d)::int8", alloc.PriorityEnd)
	}
	return fmt.Sprintf("(%s & %d)", hash, alloc.PriorityEnd-1)
}

// hashColumn folds a key column into the hash so far. PostgreSQL's 64-bit types hash only 32 bits
// that they fold themselves into, and numeric ignores its sign, so those take a second round.
func hashColumn(c catalog.Column, seed string) string {
	value := projection{}.Value(c)
	switch c.Type.Base() {
	case "smallint", "integer":
		return fmt.Sprintf("hashint4extended(%s, %s)", value, seed)
	case "bigint":
		return fmt.Sprintf("hashint8extended(%s, hashint8extended(%[1]s >> 32, %s))", value, seed)
	case "numeric":
		return fmt.Sprintf("hash_numeric_extended(%s, hashint4extended((%[1]s < 0)::int4, %s))", value, seed)
	case "uuid":
		return fmt.Sprintf("uuid_hash_extended(%s, %s)", value, seed)
	case "date":
		return hashTimestamp(value+"::timestamp", seed)
	case "timestamp without time zone":
		return hashTimestamp(value, seed)
	case "timestamp with time zone":
		return hashTimestamp("timezone('UTC', "+value+")", seed)
	case "text", "character varying":
		if !c.Type.Nondeterministic {
			return fmt.Sprintf("hashtextextended(%s, %s)", value, seed)
		}
	}
	// concat prints through the type's own output function, under the formats that Settings pins.
	// A cast to text could be a user's function, and an enum's hash is that of its OID.
	return fmt.Sprintf("hashtextextended(concat(%s) COLLATE %s, %s)", value, pgsql.Ident("C"), seed)
}

func hashTimestamp(value, seed string) string {
	return fmt.Sprintf("timestamp_hash_extended(%s, timestamp_hash_extended(date_trunc('minute', %[1]s), %s))", value, seed)
}
