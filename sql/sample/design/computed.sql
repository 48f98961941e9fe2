-- What is computed when the relation $1 is read: whether it is a view, the trees of its query or of
-- its virtual columns, its children, and the types that a foreign-data wrapper parses from text.
-- postgres_fdw has them sent in a form that every session reads alike.
SELECT c.relkind = 'v',
       ARRAY(SELECT r.ev_action::text FROM pg_rewrite r WHERE r.ev_class = c.oid AND r.ev_type = '1' AND c.relkind = 'v'
             UNION ALL
             SELECT d.adbin::text FROM pg_attrdef d JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum
             WHERE d.adrelid = c.oid AND a.attgenerated = 'v'),
       ARRAY(SELECT i.inhrelid FROM pg_inherits i JOIN pg_class child ON child.oid = i.inhrelid
             WHERE i.inhparent = c.oid AND (child.relkind = 'f' OR child.relhassubclass)),
       ARRAY(SELECT a.atttypid
             FROM pg_foreign_table t
             JOIN pg_foreign_server s ON s.oid = t.ftserver
             JOIN pg_foreign_data_wrapper w ON w.oid = s.srvfdw
             JOIN pg_proc handler ON handler.oid = w.fdwhandler AND handler.proname <> 'postgres_fdw_handler'
             JOIN pg_attribute a ON a.attrelid = t.ftrelid AND a.attnum > 0 AND NOT a.attisdropped
             WHERE t.ftrelid = c.oid)
FROM pg_class c WHERE c.oid = $1
