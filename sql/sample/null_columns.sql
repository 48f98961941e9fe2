-- A select list of NULLs with the names and types of the view $1's columns.
SELECT format('NULL::%s %s AS %I', format_type(atttypid, atttypmod), 'COLLATE ' || nullif(attcollation, 0)::regcollation, attname)
FROM pg_attribute WHERE attrelid = $1::text::regclass AND attnum > 0 ORDER BY attnum
