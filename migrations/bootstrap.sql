SET LOCAL search_path = pg_catalog, pg_temp;
SET LOCAL lock_timeout = '10s';
SET LOCAL citus.enable_ddl_propagation = off; -- Citus would copy the schema to its workers.

DO $bootstrap$
BEGIN
  -- The key is "congress" in ASCII. The lock ends with the transaction, so it is safe under a pooler.
  PERFORM pg_advisory_xact_lock(7165066922749686643);

  -- IF NOT EXISTS would ask for the right to create schemas even when an administrator made this one.
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'congress') THEN
    CREATE SCHEMA congress;
  END IF;

  IF NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'congress' AND tablename = 'schema_migrations') THEN
    IF EXISTS (SELECT FROM pg_depend
               WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'congress'::regnamespace
                 AND deptype = 'n') THEN
      RAISE duplicate_schema USING
        MESSAGE = 'this database has a schema named "congress" that congressd did not make',
        HINT = 'congressd needs that name for itself. Rename the schema, or empty it.';
    END IF;
    CREATE TABLE congress.schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
    GRANT USAGE ON SCHEMA congress TO PUBLIC;
    GRANT SELECT ON congress.schema_migrations TO PUBLIC;
  END IF;
END
$bootstrap$;
