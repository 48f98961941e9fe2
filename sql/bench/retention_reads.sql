-- Rows read from each table so far, by any scan. The indexes' count takes in index-only scans.
SELECT t.relname::text,
       t.seq_tup_read + (SELECT coalesce(sum(i.idx_tup_read), 0)::bigint FROM pg_stat_user_indexes i WHERE i.relid = t.relid)
FROM pg_stat_user_tables t
WHERE t.schemaname = 'public'
