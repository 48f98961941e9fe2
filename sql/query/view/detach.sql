-- The statement that gives the view $1 the same columns, and an error for anyone who reads it.
SELECT format('CREATE OR REPLACE VIEW %s AS SELECT %s WHERE (SELECT congress.refuse_view(%L))', $1::oid::regclass,
              string_agg(format('NULL::%s %s AS %I', format_type(atttypid, atttypmod),
                                'COLLATE ' || nullif(attcollation, 0)::regcollation, attname), ', ' ORDER BY attnum),
              $2::text)
FROM pg_attribute WHERE attrelid = $1 AND attnum > 0
