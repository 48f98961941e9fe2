-- The disk space of the table $1 and its partitions: without their indexes, and with them.
SELECT sum(pg_table_size(relid))::bigint, sum(pg_total_relation_size(relid))::bigint
FROM (SELECT $1::text::regclass AS relid UNION SELECT relid FROM pg_partition_tree($1::text::regclass)) AS tree
