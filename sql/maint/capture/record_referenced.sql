-- Finds today's OIDs of the objects $2, a JSON array of catalog.Dependency, that give the values of the
-- sample $1 their meaning. An enum counts by its present labels, so that a new one changes nothing.
WITH named AS (
    SELECT d.catalog, n.oid AS schema, d.name
    FROM jsonb_to_recordset($2) AS d (catalog text, schema name, name name) JOIN pg_namespace n ON n.nspname = d.schema
), functions AS (
    SELECT p.oid FROM named JOIN pg_proc p ON (catalog, schema, name) = ('pg_proc', pronamespace, proname)
), types AS (
    SELECT t.oid FROM named JOIN pg_type t ON (catalog, schema, name) = ('pg_type', typnamespace, typname)
), relations AS (
    SELECT c.oid FROM named JOIN pg_class c ON (catalog, schema, name) = ('pg_class', relnamespace, relname)
)
UPDATE congress.sources
SET referenced = ARRAY(
    TABLE functions
    UNION TABLE types
    UNION TABLE relations
    UNION SELECT oid FROM pg_cast WHERE castfunc IN (TABLE functions)
    UNION SELECT oid FROM pg_enum WHERE enumtypid IN (TABLE types)
    UNION SELECT oid FROM pg_rewrite WHERE ev_class IN (TABLE relations) AND ev_type = '1'
    UNION SELECT d.oid FROM pg_attrdef d JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum
          WHERE d.adrelid IN (TABLE relations) AND a.attgenerated = 'v'
    UNION SELECT c.oid FROM named JOIN pg_ts_config c ON (catalog, schema, name) = ('pg_ts_config', cfgnamespace, cfgname)
    UNION SELECT o.oid FROM named JOIN pg_operator o ON (catalog, schema, name) = ('pg_operator', oprnamespace, oprname)
    UNION SELECT c.oid FROM named JOIN pg_collation c ON (catalog, schema, name) = ('pg_collation', collnamespace, collname))
WHERE sample_id = $1 AND place = 0
