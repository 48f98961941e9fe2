-- Those of the captures $1 whose count of queued rows is not 0. It runs under any search_path.
SELECT ARRAY(
    SELECT schema FROM pg_catalog.unnest($1::pg_catalog.text[]) AS schema
    WHERE pg_catalog.pg_sequence_last_value(pg_catalog.to_regclass(pg_catalog.format('%I.queued', schema))) OPERATOR(pg_catalog.<>) 0)
