-- The settings that decide what a query's names and literals mean. $user is spelled out, so that
-- the search path means the same to any role.
SELECT pg_catalog.jsonb_build_object(
    'search_path', coalesce(pg_catalog.string_agg(pg_catalog.quote_ident(name), ', ' ORDER BY place), ''),
    'TimeZone', pg_catalog.current_setting('TimeZone'),
    'DateStyle', pg_catalog.current_setting('DateStyle'),
    'IntervalStyle', pg_catalog.current_setting('IntervalStyle'),
    'timezone_abbreviations', pg_catalog.current_setting('timezone_abbreviations'),
    'standard_conforming_strings', pg_catalog.current_setting('standard_conforming_strings'),
    'array_nulls', pg_catalog.current_setting('array_nulls'),
    'transform_null_equals', pg_catalog.current_setting('transform_null_equals'))
FROM pg_catalog.unnest(pg_catalog.current_schemas(false)) WITH ORDINALITY AS path (name, place)
