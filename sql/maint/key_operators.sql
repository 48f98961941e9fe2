-- The equality by which an index of the table $1 finds each of the columns $2. The index of
-- a key WITHOUT OVERLAPS is no B-tree, and its strategy 3 is overlap.
SELECT ARRAY(
    SELECT coalesce((
        SELECT format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname)
        FROM pg_index i
        CROSS JOIN generate_series(0, i.indnkeyatts - 1) AS k
        JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k] AND a.attname = key.name
        JOIN pg_opclass c ON c.oid = i.indclass[k]
        JOIN pg_amop m ON m.amopfamily = c.opcfamily AND m.amoplefttype = c.opcintype AND m.amoprighttype = c.opcintype AND m.amopstrategy = 3
        JOIN pg_operator o ON o.oid = m.amopopr
        WHERE i.indrelid = $1 AND i.indisunique AND NOT i.indisexclusion
        ORDER BY i.indisprimary DESC LIMIT 1), '=')
    FROM unnest($2::text[]) WITH ORDINALITY AS key (name, place) ORDER BY key.place)
