-- The tables in samples' schemas that some relations read, through any number of views. $1 has the
-- relations' schemas, which are empty where the search path decides, and $2 their names.
WITH RECURSIVE reached (oid) AS (
    SELECT c.oid
    FROM ROWS FROM (pg_catalog.unnest($1::text[]), pg_catalog.unnest($2::text[])) AS named (schema, name)
    JOIN pg_catalog.pg_class c ON c.relname = named.name::name
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = named.schema::name OR named.schema = '' AND pg_catalog.pg_table_is_visible(c.oid)
    UNION
    SELECT d.refobjid
    FROM reached
    JOIN pg_catalog.pg_rewrite r ON r.ev_class = reached.oid AND r.ev_type = '1'
    JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_rewrite'::regclass AND d.objid = r.oid
    WHERE d.refclassid = 'pg_catalog.pg_class'::regclass
)
SELECT ARRAY(
    SELECT c.relname::text
    FROM reached
    JOIN pg_catalog.pg_class c USING (oid)
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind = 'r' AND n.nspname ~ '^congress_[0-9]+$')
