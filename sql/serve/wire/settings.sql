-- What steers one statement. It also turns JIT off: compiling a query on a sample takes longer
-- than running it. $1 and $2 are the name of a portal and the text that the port believes it runs.
SELECT pg_catalog.current_setting('client_encoding'),
       pg_catalog.current_setting('standard_conforming_strings'),
       pg_catalog.current_setting('client_min_messages'),
       pg_catalog.current_setting('jit'),
       pg_catalog.set_config('jit', 'off', true),
       ARRAY[pg_catalog.current_setting('TimeZone'), pg_catalog.current_setting('timezone_abbreviations'),
             pg_catalog.current_setting('DateStyle'), pg_catalog.current_setting('IntervalStyle'),
             pg_catalog.current_setting('lc_monetary'), pg_catalog.current_setting('array_nulls'),
             pg_catalog.current_setting('xmloption'), pg_catalog.current_setting('transform_null_equals')],
       pg_catalog.pg_backend_pid(),
       $1::pg_catalog.text IS NULL OR EXISTS (
           SELECT FROM pg_catalog.pg_cursors
           WHERE name OPERATOR(pg_catalog.=) $1 AND statement OPERATOR(pg_catalog.=) $2)
       {{- range .}},
       pg_catalog.current_setting({{literal .}}, true)
       {{- end}}
