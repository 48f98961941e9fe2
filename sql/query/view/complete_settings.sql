-- The settings $1 of a view, with the session's defaults for those of settings.sql that they lack.
SELECT jsonb_object_agg(name, reset_val) || $1::jsonb
FROM pg_settings WHERE name IN ('timezone_abbreviations', 'standard_conforming_strings', 'array_nulls', 'transform_null_equals')
