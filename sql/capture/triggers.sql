{{- /* A table that stands alone gets statement triggers, which are far cheaper for bulk writes,
and a row trigger for logical replication, which fires no statement triggers. In a tree of tables
a write can come through any member, and a transition table would make writes to a foreign
partition fail, so there the row trigger does it all. New partitions inherit it. */ -}}
{{- $table := .Relation.SQL}}
{{- if .Alone}}
CREATE OR REPLACE TRIGGER {{.Trigger "insert"}} AFTER INSERT ON {{$table}}
REFERENCING NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Function "on_insert"}}();

CREATE OR REPLACE TRIGGER {{.Trigger "update"}} AFTER UPDATE ON {{$table}}
REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Function "on_update"}}();

CREATE OR REPLACE TRIGGER {{.Trigger "delete"}} AFTER DELETE ON {{$table}}
REFERENCING OLD TABLE AS old_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Function "on_delete"}}();
{{- end}}
{{- range .Members}}
{{- if not .Inherits}}

CREATE OR REPLACE TRIGGER {{$.Trigger "row"}} AFTER INSERT OR UPDATE OR DELETE ON {{.Name}}
FOR EACH ROW EXECUTE FUNCTION {{$.Function "on_row"}}();
{{- end}}

CREATE OR REPLACE TRIGGER {{$.Trigger "truncate"}} AFTER TRUNCATE ON {{.Name}}
FOR EACH STATEMENT EXECUTE FUNCTION {{$.Object "on_truncate"}}();

ALTER TABLE ONLY {{.Name}}
    ENABLE ALWAYS TRIGGER {{$.Trigger "truncate"}},
    ENABLE {{if $.Alone}}REPLICA{{else}}ALWAYS{{end}} TRIGGER {{$.Trigger "row"}};
{{- end}}
