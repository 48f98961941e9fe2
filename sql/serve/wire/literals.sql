-- Whether the role may run a DO block, whether any value's text reads back as that value, and then
-- each parameter as a typed literal.
SELECT EXISTS (SELECT FROM pg_catalog.pg_language
               WHERE lanname OPERATOR(pg_catalog.=) 'plpgsql' AND pg_catalog.has_language_privilege(oid, 'USAGE')),
       pg_catalog.starts_with(pg_catalog.current_setting('DateStyle'), 'ISO')
           AND pg_catalog.current_setting('extra_float_digits')::integer OPERATOR(pg_catalog.>) 0
       {{- range .}},
       pg_catalog.format('%L::%s', {{.}}, pg_catalog.format_type(pg_catalog.pg_typeof({{.}}), -1))
       {{- end}}
