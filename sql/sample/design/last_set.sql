-- The highest number among the views of sets in the schema $1. A user's view can keep one there after its set has gone.
SELECT coalesce(max(substr(relname, 8)::integer), 0)
FROM pg_class WHERE relnamespace = to_regnamespace($1) AND relname ~ '^totals_[0-9]{1,9}$'
