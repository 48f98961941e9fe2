-- What the type $1 is made of, how its values can be hashed, and the objects whose change would alter that.
WITH part (place, name, id, collation_id) AS (
    SELECT 0, NULL::name, coalesce(nullif(typbasetype, 0), typelem), typcollation
    FROM pg_type WHERE oid = $1 AND (typtype = 'd' OR typsubscript = 'array_subscript_handler'::regproc)
    UNION ALL
    SELECT attnum, attname, atttypid, attcollation
    FROM pg_type t JOIN pg_attribute a ON a.attrelid = t.typrelid WHERE t.oid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT 0, NULL, CASE rngtypid WHEN $1 THEN rngsubtype ELSE rngtypid END, rngcollation FROM pg_range WHERE $1 IN (rngtypid, rngmultitypid)
), class AS (
    -- The type's own default operator classes, each with its equality.
    SELECT m.amname, c.opcfamily, o.amopopr AS equals
    FROM pg_opclass c
    JOIN pg_am m ON m.oid = c.opcmethod
    JOIN pg_amop o ON o.amopfamily = c.opcfamily AND o.amoplefttype = c.opcintype AND o.amoprighttype = c.opcintype
                  AND o.amopstrategy = CASE m.amname WHEN 'btree' THEN 3 WHEN 'hash' THEN 1 END
    WHERE c.opcdefault AND c.opcintype = CASE $1 WHEN 'cidr'::regtype THEN 'inet'::regtype::oid ELSE $1 END
), dependency (catalog, schema, name) AS (
    SELECT 'pg_type', typnamespace, typname FROM pg_type WHERE oid = $1 AND typtype <> 'b' AND oid >= 16384
    UNION
    SELECT 'pg_class', relnamespace, relname FROM pg_class WHERE reltype = $1
    UNION
    SELECT 'pg_collation', collnamespace, collname FROM pg_collation WHERE oid IN (SELECT collation_id FROM part) AND NOT collisdeterministic
)
SELECT json_build_object(
    'name', format_type(t.oid, NULL),
    'kind', CASE WHEN t.typtype = 'd' THEN 'domain'
                 WHEN t.typtype = 'e' THEN 'enum'
                 WHEN t.typtype = 'm' THEN 'multirange'
                 WHEN t.typsubscript = 'array_subscript_handler'::regproc THEN 'array'
                 WHEN t.typtype = 'b' THEN 'base'
                 -- An operator class of a user's own could find other values equal.
                 WHEN EXISTS (TABLE class) THEN ''
                 WHEN EXISTS (SELECT FROM pg_class WHERE oid = t.typrelid AND relkind = 'c') THEN 'composite'
                 WHEN EXISTS (SELECT FROM pg_range JOIN pg_opclass c ON c.oid = rngsubopc WHERE rngtypid = t.oid AND c.opcdefault) THEN 'range'
                 ELSE '' END,
    'parts', (SELECT json_agg(json_build_object('name', name, 'oid', id::int8, 'sql', format_type(id, -1)) ORDER BY place) FROM part),
    'send', (SELECT t.typsend::text FROM class JOIN pg_amproc p ON p.amprocfamily = class.opcfamily
             WHERE class.amname = 'btree' AND p.amproclefttype = t.oid AND p.amproc = 'btequalimage'::regproc
               AND t.oid < 16384 AND t.typsend <> 0 LIMIT 1),
    'hashes', EXISTS (SELECT FROM class h JOIN class b USING (equals) JOIN pg_amproc p ON p.amprocfamily = h.opcfamily AND p.amprocnum = 2
                      WHERE h.amname = 'hash' AND b.amname = 'btree'),
    'depends_on', (SELECT json_agg(json_build_object('catalog', catalog, 'schema', n.nspname, 'name', name))
                   FROM dependency JOIN pg_namespace n ON n.oid = dependency.schema))
FROM pg_type t WHERE t.oid = $1
