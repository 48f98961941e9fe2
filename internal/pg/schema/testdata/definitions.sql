-- Every function, aggregate and view of the congress schema: name, definition and last writer.
SELECT p.oid::regprocedure::text,
       CASE p.prokind
           WHEN 'a' THEN (SELECT concat(a, p.proparallel) FROM pg_aggregate a WHERE a.aggfnoid = p.oid)
           ELSE pg_get_functiondef(p.oid)
       END,
       p.xmin::text
FROM pg_proc p
WHERE p.pronamespace = 'congress'::regnamespace
UNION ALL
SELECT c.oid::regclass::text, concat(c.reloptions, pg_get_viewdef(c.oid)), r.xmin::text
FROM pg_class c
JOIN pg_rewrite r ON r.ev_class = c.oid AND c.relkind = 'v'
WHERE c.relnamespace = 'congress'::regnamespace
ORDER BY 1
