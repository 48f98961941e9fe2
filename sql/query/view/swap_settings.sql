-- Applies the settings $1 until the transaction ends, and returns the values that they had.
WITH old AS MATERIALIZED (
    SELECT key, value, pg_catalog.current_setting(key) AS was FROM pg_catalog.jsonb_each_text($1)
)
SELECT pg_catalog.jsonb_object_agg(key, was), pg_catalog.count(pg_catalog.set_config(key, value, true)) FROM old
