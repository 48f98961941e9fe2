-- The columns of the relation $1 that identify something: those of its primary and foreign keys, and
-- those that a sequence fills.
SELECT a.attname::text
FROM pg_attribute a
WHERE a.attrelid = $1
  AND (a.attidentity <> ''
       OR EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = a.attrelid AND k.contype IN ('p', 'f') AND a.attnum = ANY (k.conkey))
       OR EXISTS (SELECT FROM pg_attrdef e
                  JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = e.oid AND d.refclassid = 'pg_class'::regclass
                  JOIN pg_class s ON s.oid = d.refobjid AND s.relkind = 'S'
                  WHERE e.adrelid = a.attrelid AND e.adnum = a.attnum))
