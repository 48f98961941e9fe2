-- The approx_ views and named views that are built on the schemas $1. They are told from users' own
-- by their shape, as the catalog may be gone and a dump may have left out their comments.
WITH uses AS (
    SELECT DISTINCT r.ev_class AS view, coalesce(c.relnamespace, p.pronamespace) AS namespace, p.proname
    FROM pg_rewrite r
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
    LEFT JOIN pg_class c ON d.refclassid = 'pg_class'::regclass AND c.oid = d.refobjid
    LEFT JOIN pg_proc p ON d.refclassid = 'pg_proc'::regclass AND p.oid = d.refobjid
    WHERE r.ev_class IN (SELECT oid FROM pg_class WHERE relkind = 'v' AND starts_with(relname, 'approx_'))
)
SELECT v.oid, v.oid::regclass::text, pg_get_userbyid(v.relowner)::text
FROM pg_class v
WHERE v.oid IN (SELECT view FROM uses WHERE namespace = ANY ($1::oid[]))
  AND CASE WHEN v.oid IN (SELECT view FROM uses
                          WHERE namespace = to_regnamespace('congress') AND proname IN ('guard', 'refuse_view')) THEN true
           WHEN starts_with(obj_description(v.oid, 'pg_class'), 'Estimates by congressd.') THEN true
           WHEN 'security_barrier=true' = ANY (v.reloptions)
               THEN pg_get_viewdef(v.oid) ~ E'\\) "?estimates"?(;|\\s+WHERE \\(*"?congress"?\\."?guard_table.*)$'
      END
ORDER BY 2
