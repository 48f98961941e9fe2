-- What the catalogs say of the function $1. They record the callees of an aggregate and of a parsed
-- SQL body. Those of a body in quotes are found by name: under the pinned search_path it reaches a
-- user's function only by its schema, or by a search_path of its own.
SELECT p.proname::text, p.pronamespace = 'pg_catalog'::regnamespace AND p.oid < 16384, p.provolatile = 'i', p.prokind = 'a',
       ARRAY(SELECT typname::text FROM pg_type WHERE oid = ANY (p.proargtypes::oid[] || p.prorettype)),
       p.prosqlbody IS NOT NULL,
       array_remove(ARRAY[p.prosqlbody::text, p.proargdefaults::text], NULL),
       concat_ws(' ', pg_get_function_sqlbody(p.oid), p.prosrc, pg_get_expr(p.proargdefaults, 0)),
       ARRAY(SELECT lower(split_part(setting, '=', 1)) FROM unnest(p.proconfig) AS setting),
       ARRAY(SELECT d.refobjid FROM pg_depend d
             WHERE p.prokind = 'a' AND d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.refclassid = 'pg_proc'::regclass
             UNION
             SELECT callee.oid
             FROM regexp_matches(p.prosrc, E'(?:("[^"]+"|[\\w$]+)\\s*\\.\\s*)?("[^"]+"|[\\w$]+)\\s*\\(', 'g') AS call (written),
                  LATERAL (SELECT array_agg(CASE WHEN part ~ '^"' THEN btrim(part, '"') ELSE lower(part) END ORDER BY place)
                           FROM unnest(written) WITH ORDINALITY AS name (part, place)) AS folded (parts)
             JOIN pg_proc callee ON callee.proname = parts[2]::name AND callee.oid >= 16384
             JOIN pg_namespace n ON n.oid = callee.pronamespace
             WHERE n.nspname = parts[1]
                OR parts[1] IS NULL AND EXISTS (SELECT FROM unnest(p.proconfig) AS setting
                                                WHERE starts_with(setting, 'search_path=') AND strpos(setting, n.nspname) > 0))
FROM pg_proc p WHERE p.oid = $1
