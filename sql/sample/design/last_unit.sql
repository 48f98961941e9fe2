-- The highest number among the views of unit samples in the schema $1. A user's view can keep one there after its unit has gone.
SELECT coalesce(max(substr(relname, 7)::integer), 0)
FROM pg_class WHERE relnamespace = to_regnamespace($1) AND relname ~ '^units_[0-9]{1,9}$'
