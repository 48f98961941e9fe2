-- Applies the settings $1 until the transaction ends, and returns the old values of those that it
-- changed. An application's own setting that is not set counts as empty.
WITH old AS MATERIALIZED (
    SELECT key, value, was FROM jsonb_each_text($1), coalesce(current_setting(key, true), '') AS was WHERE was <> value
)
SELECT jsonb_object_agg(key, was), count(set_config(key, value, true)) FROM old
