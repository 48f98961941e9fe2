-- The object with the OID $2 in the system catalog $1, by a name that survives a restore.
SELECT $1::text, n.nspname::text, object.name::text
FROM (SELECT tableoid, oid, pronamespace, proname FROM pg_proc
      UNION ALL SELECT tableoid, oid, oprnamespace, oprname FROM pg_operator
      UNION ALL SELECT tableoid, oid, typnamespace, typname FROM pg_type
      UNION ALL SELECT tableoid, oid, collnamespace, collname FROM pg_collation
      UNION ALL SELECT tableoid, oid, cfgnamespace, cfgname FROM pg_ts_config
      UNION ALL SELECT tableoid, oid, relnamespace, relname FROM pg_class) AS object (catalog, id, schema, name)
JOIN pg_namespace n ON n.oid = object.schema
WHERE object.catalog = $1::text::regclass AND object.id = $2::oid
