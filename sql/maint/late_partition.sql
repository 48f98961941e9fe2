-- Marks a sample stale if a partition was attached after this transaction's snapshot. The planner
-- sees such a partition, so a scan may have counted rows that adopting it would count again.
UPDATE congress.samples s
SET state = 'stale', stale_reason = 'a partition was attached while its table was being read'
WHERE id = $1 AND EXISTS (
    SELECT FROM pg_partition_tree(s.relation) p
    WHERE p.level > 0 AND NOT EXISTS (SELECT FROM pg_inherits i WHERE i.inhrelid = p.relid AND i.inhparent = p.parentrelid))
