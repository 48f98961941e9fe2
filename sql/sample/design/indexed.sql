-- The server's rendering of a probe index's expression, its collation, and the equality that
-- GROUP BY uses for its type. $1 is the index.
SELECT coalesce(pg_get_expr(i.indexprs, i.indrelid), pg_get_indexdef(i.indexrelid, 1, false)), i.indkey[0] <> 0,
       coalesce(nullif(i.indcollation[0], 0)::regcollation::text, ''),
       format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname)
FROM pg_index i
JOIN pg_opclass c ON c.oid = i.indclass[0]
JOIN pg_amop a ON a.amopfamily = c.opcfamily AND a.amoplefttype = c.opcintype
              AND a.amoprighttype = c.opcintype AND a.amopstrategy = 3
JOIN pg_operator o ON o.oid = a.amopopr
WHERE i.indexrelid = $1::text::regclass
