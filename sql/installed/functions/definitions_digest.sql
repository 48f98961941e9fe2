-- A digest of the names and definitions of some functions, operators, casts, types, enum labels,
-- composite types' fields, collations, text search configurations, views and virtual columns, or NULL if none of them exists.
CREATE OR REPLACE FUNCTION congress.definitions_digest(objects oid[]) RETURNS bigint
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN (
        SELECT sum(hashtext(concat_ws(' ', id, (SELECT nspname FROM pg_namespace n WHERE n.oid = schema), definition)))
        FROM (SELECT oid, pronamespace,
                     concat_ws(' ', proname, prosrc, probin, prosqlbody, proargdefaults, proconfig, proisstrict, provolatile)
              FROM pg_proc WHERE oid = ANY (objects)
              UNION ALL SELECT oid, oprnamespace, oprname FROM pg_operator WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, NULL FROM pg_cast WHERE oid = ANY (objects)
              UNION ALL SELECT oid, typnamespace, typname FROM pg_type WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, enumlabel FROM pg_enum WHERE oid = ANY (objects)
              UNION ALL SELECT oid, cfgnamespace, cfgname FROM pg_ts_config WHERE oid = ANY (objects)
              UNION ALL SELECT mapcfg, NULL, concat_ws(' ', maptokentype, mapseqno, mapdict) FROM pg_ts_config_map WHERE mapcfg = ANY (objects)
              UNION ALL SELECT oid, relnamespace, relname FROM pg_class WHERE oid = ANY (objects)
              UNION ALL SELECT c.oid, NULL, attnum || ' ' || attname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
                        WHERE c.oid = ANY (objects) AND c.relkind = 'c'
              UNION ALL SELECT oid, NULL, xmin::text FROM pg_rewrite WHERE oid = ANY (objects)
              UNION ALL SELECT oid, NULL, adbin::text FROM pg_attrdef WHERE oid = ANY (objects)
              UNION ALL
              -- The default collation's version is the database's, from PostgreSQL 15.
              SELECT oid, collnamespace, concat_ws(' ', collname, collversion, (
                         SELECT to_jsonb(d) ->> 'datcollversion' FROM pg_database d WHERE collprovider = 'd' AND datname = current_database()))
              FROM pg_collation WHERE oid = ANY (objects)) AS object (id, schema, definition));
END
$$;
