-- The statement that waits for the readers of a sample's views, by locking the tables under them.
SELECT coalesce('LOCK TABLE ' || string_agg(oid::regclass::text, ', ') || ' IN ACCESS EXCLUSIVE MODE', '')
FROM pg_class
WHERE relnamespace = to_regnamespace($1) AND relname IN ('rows', 'gids')
