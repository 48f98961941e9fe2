-- What names mean by the transaction's snapshot, and which relations they mean to the parser now.
-- Under REPEATABLE READ the two differ once another has taken a name.
SELECT congress.resolve(pg_catalog.current_schemas(true), $1, $2),
       pg_catalog.array_to_json(ARRAY(SELECT pg_catalog.to_regclass(pg_catalog.unnest($3))::pg_catalog.oid::bigint))
