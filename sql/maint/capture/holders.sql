-- The other transactions with a lock on the table $1: all of them, or unless $2 only those that write.
SELECT ARRAY(
    SELECT virtualtransaction FROM pg_locks
    WHERE relation = $1 AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND pid IS DISTINCT FROM pg_backend_pid() AND ($2 OR mode NOT IN ('AccessShareLock', 'RowShareLock')))
