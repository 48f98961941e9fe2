-- Whether another session holds a read lock on a queue in the schema $1.
SELECT EXISTS (
    SELECT FROM pg_locks l JOIN pg_class c ON c.oid = l.relation
    WHERE l.database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND l.mode = 'AccessShareLock' AND l.pid IS DISTINCT FROM pg_backend_pid()
      AND c.relnamespace = to_regnamespace($1) AND c.relkind = 'r' AND starts_with(c.relname, 'queue'))
