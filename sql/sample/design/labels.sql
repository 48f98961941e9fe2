-- The enum labels that the rendered expressions $1 name, where each such literal is of that enum.
SELECT e.oid, e.enumlabel::text
FROM pg_enum e, concat('''', replace(e.enumlabel, '''', ''''''), '''') AS literal
WHERE strpos($1, literal) > 0 AND strpos(replace($1, literal || '::' || e.enumtypid::regtype, ''), literal) = 0
ORDER BY e.oid
