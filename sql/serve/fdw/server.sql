{{- /* use_remote_estimate has the planner ask the port what an aggregate costs. It then learns how
       cheap the sample is, and pushes the aggregate down wherever that is possible. */ -}}
CREATE EXTENSION IF NOT EXISTS postgres_fdw;
{{if .ServerExists}}
ALTER SERVER {{ident .Server}}
    OPTIONS (SET host {{literal .Host}}, SET port '{{.Port}}', SET dbname {{literal .Database}}, SET sslmode {{literal .SSLMode}});
{{- else}}
CREATE SERVER {{ident .Server}} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
    host {{literal .Host}}, port '{{.Port}}', dbname {{literal .Database}}, sslmode {{literal .SSLMode}},
    options '-c congress.mode=auto -c congress.errors=off -c client_min_messages=warning',
    use_remote_estimate 'true', fetch_size '10000', updatable 'false', truncatable 'false');
COMMENT ON SERVER {{ident .Server}} IS {{literal .Marker}};
{{- end}}

-- Unless it is a superuser, the role also needs its password here:
--   ALTER USER MAPPING FOR ... SERVER ... OPTIONS (ADD password '...');
CREATE USER MAPPING IF NOT EXISTS FOR {{ident .Role}} SERVER {{ident .Server}} OPTIONS (user {{literal .Login}});
{{if not .SchemaExists}}
CREATE SCHEMA {{ident .Schema}};
COMMENT ON SCHEMA {{ident .Schema}} IS {{literal .Marker}};
{{end}}
{{- range .Tables}}{{if not .Current}}
{{- if .Exists}}
DROP FOREIGN TABLE {{ident $.Schema .Name}};
{{- end}}
CREATE FOREIGN TABLE {{ident $.Schema .Name}} (
    {{join .Columns ",\n    "}}
) SERVER {{ident $.Server}} OPTIONS (schema_name {{literal .Schema}}, table_name {{literal .Name}});
COMMENT ON FOREIGN TABLE {{ident $.Schema .Name}} IS
    'Aggregates that are pushed down are estimates from a sample; anything else is exact. EXPLAIN VERBOSE shows which.';
{{end}}{{end -}}
