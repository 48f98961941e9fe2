-- Statements that lock the tables on which a sample has triggers, and then drop the triggers.
WITH ours AS (
    SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace($1) AND prorettype = 'trigger'::regtype
)
SELECT statement FROM (
    SELECT DISTINCT 1, format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', t.tgrelid::regclass)
    FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid
    WHERE t.tgfoid IN (TABLE ours) AND NOT c.relispartition AND pg_has_role(c.relowner, 'USAGE')
    UNION ALL
    SELECT 2, format('DROP FUNCTION %s CASCADE', oid::regprocedure) FROM ours
) AS script (step, statement)
ORDER BY step, statement
