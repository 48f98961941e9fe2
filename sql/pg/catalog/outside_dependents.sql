-- Objects outside the congress schema that dropping it would take along.
WITH ours AS (
    SELECT classid, objid FROM pg_depend
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'congress'::regnamespace
    UNION ALL
    SELECT 'pg_type'::regclass, oid FROM pg_type WHERE typnamespace = 'congress'::regnamespace
)
SELECT DISTINCT pg_describe_object(d.classid, d.objid, 0)
FROM ours
JOIN pg_depend d ON d.refclassid = ours.classid AND d.refobjid = ours.objid AND d.deptype = 'n'
CROSS JOIN LATERAL pg_identify_object(d.classid, d.objid, 0) AS o
WHERE o.schema IS DISTINCT FROM 'congress' AND (o.schema IS NOT NULL OR o.identity !~ E'(^| )(on|for) congress\\.')
ORDER BY 1
