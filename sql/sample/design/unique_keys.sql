-- The column lists that a unique index covers for every row, primary key first. $1 is the OID.
-- A deferrable index counts, as only committed rows are read. So does WITHOUT OVERLAPS, as equal
-- ranges overlap. The second column says whether the index compares as its columns do.
SELECT ARRAY(SELECT a.attname::text
             FROM unnest(i.indkey[0:i.indnkeyatts - 1]) WITH ORDINALITY AS k (attnum, place)
             JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum
             ORDER BY k.place),
       NOT EXISTS (
           SELECT FROM generate_series(0, i.indnkeyatts - 1) AS k
           JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k]
           JOIN pg_type t ON t.oid = a.atttypid
           JOIN pg_opclass used ON used.oid = i.indclass[k]
           LEFT JOIN pg_collation c ON c.oid = a.attcollation
           WHERE NOT c.collisdeterministic AND c.oid <> i.indcollation[k]
              -- varchar's own class is that of text, so it is the equality that must agree, not the class.
              OR NOT i.indisexclusion AND NOT EXISTS (
                     SELECT FROM pg_amop equality
                     WHERE equality.amopfamily = used.opcfamily AND equality.amopstrategy = 3 AND equality.amopopr IN (
                         SELECT o.amopopr
                         FROM (SELECT own.opcfamily FROM pg_opclass own
                               WHERE own.opcdefault AND own.opcmethod = used.opcmethod AND own.opcintype IN (t.oid, t.typbasetype, used.opcintype)
                               ORDER BY own.opcintype = used.opcintype LIMIT 1) AS own
                         JOIN pg_amop o ON o.amopfamily = own.opcfamily AND o.amopstrategy = 3)))
FROM pg_index i
WHERE i.indrelid = $1 AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
ORDER BY i.indisprimary DESC, i.indnkeyatts, i.indkey::text
