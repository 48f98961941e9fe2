-- The views and the tables in the schema $1 that hold sets of totals, or show unit samples or a second tier.
SELECT coalesce(array_agg(name::text ORDER BY name) FILTER (WHERE kind = 'v'), '{}'),
       coalesce(array_agg(name::text ORDER BY name) FILTER (WHERE kind = 'r'), '{}')
FROM congress.objects_in($1::name)
WHERE name ~ '^(totals_[0-9]+|wide_sample|wide_strata|sets|set_[0-9]+(_leaves)?|units_[0-9]+(_tails)?)$'
