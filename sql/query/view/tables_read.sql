-- The tables that the view $1 reads outside the schemas $2, with their columns. The server records
-- no dependency on a system catalog, so the tables that the query names are given in $3; nor on the
-- columns of a whole-row reference, which only the stored rule shows.
WITH rule AS (
    SELECT oid, ev_action::text LIKE '%:varattno 0 %' AS whole_rows
    FROM pg_rewrite WHERE ev_class = $1::text::regclass
), used AS (
    SELECT d.refobjid AS id, a.attname, rule.whole_rows
    FROM rule
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = rule.oid AND d.refclassid = 'pg_class'::regclass
    LEFT JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
    UNION ALL
    SELECT id, NULL, true FROM unnest($3::oid[]) AS id WHERE id < 16384
)
SELECT n.nspname::text, c.relname::text, bool_or(used.whole_rows), array_remove(array_agg(used.attname::text), NULL)
FROM used
JOIN pg_class c ON c.oid = used.id
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid <> $1::text::regclass AND c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND n.nspname <> ALL ($2::text[])
GROUP BY 1, 2
ORDER BY 1, 2
