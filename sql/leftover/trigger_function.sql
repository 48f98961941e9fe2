-- The statement that drops one function in the schemas $1 that a trigger still calls, with its
-- triggers. Unlike DROP TRIGGER, it takes no right to their tables.
SELECT format('DROP FUNCTION %s CASCADE', p.oid::regprocedure)
FROM pg_proc p
WHERE p.pronamespace = ANY ($1::oid[]) AND EXISTS (SELECT FROM pg_trigger WHERE tgfoid = p.oid)
LIMIT 1
