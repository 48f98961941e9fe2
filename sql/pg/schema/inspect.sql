-- What the system catalogs say of the congress schema. It runs under any search_path, so each
-- operator is given exactly the types of a built-in one.
WITH home AS (
    SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = 'congress'
), members AS (
    SELECT d.classid, d.objid FROM pg_catalog.pg_depend d
    WHERE d.refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass::pg_catalog.oid AND d.refobjid = (TABLE home)
), relations AS (
    SELECT oid, relname, relkind, relowner FROM pg_catalog.pg_class
    WHERE oid = ANY (ARRAY(SELECT objid FROM members WHERE classid = 'pg_catalog.pg_class'::pg_catalog.regclass::pg_catalog.oid))
), functions AS (
    SELECT proname, proowner FROM pg_catalog.pg_proc
    WHERE oid = ANY (ARRAY(SELECT objid FROM members WHERE classid = 'pg_catalog.pg_proc'::pg_catalog.regclass::pg_catalog.oid))
), constraints AS (
    SELECT contype FROM pg_catalog.pg_constraint WHERE conrelid = ANY (ARRAY(SELECT oid FROM relations))
)
SELECT coalesce((SELECT pg_catalog.pg_get_userbyid(relowner)::pg_catalog.text FROM relations WHERE relname = 'schema_migrations'), '') AS owner,
       ARRAY(SELECT pg_catalog.pg_get_userbyid(relowner)::pg_catalog.text FROM relations
             UNION SELECT pg_catalog.pg_get_userbyid(proowner)::pg_catalog.text FROM functions ORDER BY 1) AS owners,
       EXISTS (SELECT FROM pg_catalog.pg_description
               WHERE objoid = (TABLE home) AND pg_catalog.starts_with(description, 'congressd: '))
           OR EXISTS (SELECT FROM functions WHERE proname = 'scale_factors') AS ours,
       EXISTS (SELECT FROM relations WHERE relname = 'samples' OR relname = 'stored_samples') AS has_catalog,
       -- A restore makes keys after all the data, foreign keys after all triggers, and policies after those.
       EXISTS (SELECT FROM constraints WHERE contype = 'p')
           AND (EXISTS (SELECT FROM constraints WHERE contype = 'f')
                OR NOT EXISTS (SELECT FROM relations WHERE relname = 'sources'))
           AND NOT EXISTS (SELECT FROM relations r WHERE relname = 'samples' AND relkind = 'r'
                           AND NOT EXISTS (SELECT FROM pg_catalog.pg_policy WHERE polrelid = r.oid)) AS has_post_data,
       EXISTS (SELECT FROM pg_catalog.pg_stat_get_activity(NULL)
               WHERE application_name = 'pg_restore'
                 AND datid = (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database())) AS restore_connected
