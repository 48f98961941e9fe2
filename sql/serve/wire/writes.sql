-- Which of the mentions in the JSON array $1 may write, by place, each with the table's OID or with
-- 0 for any table. A mention is a letter and a name; package writelog has the letters. A name stands
-- for all objects that bear it, in any schema, since the search path may have changed.
-- OIDs below 16384 are those of PostgreSQL's own objects.
WITH RECURSIVE mention AS (
    SELECT place, pg_catalog.left(text, 1) AS use, pg_catalog.substr(text, 2)::pg_catalog.name AS name
    FROM pg_catalog.jsonb_array_elements_text($1) WITH ORDINALITY AS m (text, place)
),
-- The relations and functions that are named, and those that their views and policies use. A table
-- that is written also evaluates its defaults and constraints.
reached (place, written, class, object) AS (
    SELECT m.place, m.use OPERATOR(pg_catalog.=) 'w', o.tableoid, o.oid
    FROM mention m,
    LATERAL (SELECT c.tableoid, c.oid FROM pg_catalog.pg_class c WHERE c.relname OPERATOR(pg_catalog.=) m.name
             UNION ALL
             SELECT p.tableoid, p.oid FROM pg_catalog.pg_proc p
             WHERE p.proname OPERATOR(pg_catalog.=) m.name
               AND (m.use OPERATOR(pg_catalog.=) 'c' OR EXISTS ( -- t.f calls f(t)
                   SELECT FROM pg_catalog.pg_type t
                   WHERE t.oid OPERATOR(pg_catalog.=) p.proargtypes[0] AND t.typtype OPERATOR(pg_catalog.=) ANY ('{c,p}')))
             OFFSET 0) AS o
    UNION
    SELECT r.place, false, d.refclassid, d.refobjid
    FROM reached r,
    LATERAL (SELECT w.tableoid, w.oid FROM pg_catalog.pg_rewrite w
             JOIN pg_catalog.pg_class c ON c.oid OPERATOR(pg_catalog.=) w.ev_class AND c.relkind OPERATOR(pg_catalog.=) 'v'
             WHERE w.ev_class OPERATOR(pg_catalog.=) r.object
             UNION ALL
             SELECT p.tableoid, p.oid FROM pg_catalog.pg_policy p WHERE p.polrelid OPERATOR(pg_catalog.=) r.object
             UNION ALL
             SELECT a.tableoid, a.oid FROM pg_catalog.pg_attrdef a WHERE a.adrelid OPERATOR(pg_catalog.=) r.object AND r.written
             UNION ALL
             SELECT k.tableoid, k.oid FROM pg_catalog.pg_constraint k WHERE k.conrelid OPERATOR(pg_catalog.=) r.object AND r.written
             OFFSET 0) AS part,
    LATERAL (SELECT refclassid, refobjid FROM pg_catalog.pg_depend
             WHERE classid OPERATOR(pg_catalog.=) part.tableoid AND objid OPERATOR(pg_catalog.=) part.oid
             OFFSET 0) AS d
    WHERE r.class OPERATOR(pg_catalog.=) 'pg_catalog.pg_class'::pg_catalog.regclass AND r.object OPERATOR(pg_catalog.>=) 16384
)
-- Functions that are allowed to write, and the built-in ones that run a query which is given as text.
SELECT r.place, 0::pg_catalog.oid
FROM reached r
WHERE r.class OPERATOR(pg_catalog.=) 'pg_catalog.pg_proc'::pg_catalog.regclass
  AND (SELECT p.provolatile OPERATOR(pg_catalog.=) 'v'
              AND (p.oid OPERATOR(pg_catalog.>=) 16384 OR p.proname OPERATOR(pg_catalog.~) '^(query_to_xml|ts_stat|ts_rewrite)')
       FROM pg_catalog.pg_proc p WHERE p.oid OPERATOR(pg_catalog.=) r.object)
UNION ALL
SELECT place, 0 FROM mention WHERE use OPERATOR(pg_catalog.=) '*'
UNION ALL
-- A write stays in its table if that still exists and passes nothing on, other than to a sample's queue.
SELECT m.place,
       CASE WHEN c.relkind OPERATOR(pg_catalog.=) 'r' AND NOT c.relhasrules AND NOT c.relhassubclass
                 AND NOT EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhrelid OPERATOR(pg_catalog.=) c.oid)
                 AND NOT EXISTS (
                     SELECT FROM pg_catalog.pg_trigger g
                     JOIN pg_catalog.pg_proc p ON p.oid OPERATOR(pg_catalog.=) g.tgfoid
                     JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) p.pronamespace
                     WHERE g.tgrelid OPERATOR(pg_catalog.=) c.oid
                       AND n.nspname OPERATOR(pg_catalog.!~) '^congress(_(capture_)?[0-9]+)?$'
                       AND NOT (g.tgisinternal AND p.proname OPERATOR(pg_catalog.~) '^(RI_FKey_(check|noaction|restrict)|unique_key)_'))
            THEN c.oid ELSE 0 END
FROM mention m
LEFT JOIN LATERAL (SELECT * FROM pg_catalog.pg_class WHERE relname OPERATOR(pg_catalog.=) m.name OFFSET 0) AS c ON true
WHERE m.use OPERATOR(pg_catalog.=) 'w'
