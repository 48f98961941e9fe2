-- Statements that drop a capture of the first format from its sample's schema, $1.
SELECT statement FROM (
    SELECT 1, format('DROP FUNCTION %s CASCADE', oid::regprocedure) FROM pg_proc WHERE pronamespace = to_regnamespace($1)
    UNION ALL
    SELECT CASE relkind WHEN 'c' THEN 3 ELSE 2 END,
           format('DROP %s %s CASCADE', CASE relkind WHEN 'r' THEN 'TABLE' WHEN 'S' THEN 'SEQUENCE' ELSE 'TYPE' END, oid::regclass)
    FROM pg_class
    WHERE relnamespace = to_regnamespace($1) AND relkind IN ('r', 'S', 'c') AND relname ~ E'^(queued|halted|(queue|change)(_\\d+)?)$'
) AS script (step, statement)
ORDER BY step
