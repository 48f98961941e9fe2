-- The statement that drops one function in the schema $1 that a trigger elsewhere still calls, with
-- its triggers. Unlike DROP TRIGGER, it takes no right to their tables.
SELECT format('DROP FUNCTION %s CASCADE', p.oid::regprocedure)
FROM pg_proc p
WHERE p.pronamespace = to_regnamespace($1)
  AND EXISTS (SELECT FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid WHERE t.tgfoid = p.oid AND c.relnamespace <> p.pronamespace)
LIMIT 1
