{{- /* Gives one member of a table the triggers of a capture.

Statement triggers fire only on the table that a statement names, so every member has its own.
Logical replication fires none, so a row trigger serves it. Where row triggers do it all, a partition
gets that one from its parent. */ -}}
{{- if .ByStatement}}
CREATE OR REPLACE TRIGGER {{.Trigger "insert"}} AFTER INSERT ON {{.Name}}
REFERENCING NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Object "on_insert"}}();

CREATE OR REPLACE TRIGGER {{.Trigger "update"}} AFTER UPDATE ON {{.Name}}
REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Object "on_update"}}();

CREATE OR REPLACE TRIGGER {{.Trigger "delete"}} AFTER DELETE ON {{.Name}}
REFERENCING OLD TABLE AS old_rows
FOR EACH STATEMENT EXECUTE FUNCTION {{.Object "on_delete"}}();
{{- end}}

{{- if or .HoldsRows (not .ByStatement)}}
{{- if or .ByStatement (not .Partition)}}

CREATE OR REPLACE TRIGGER {{.Trigger "row"}} AFTER INSERT OR UPDATE OR DELETE ON {{.Name}}
FOR EACH ROW EXECUTE FUNCTION {{.Object "on_row"}}();
{{- end}}

ALTER TABLE {{if .Partition}}ONLY {{end}}{{.Name}} ENABLE {{if .ByStatement}}REPLICA{{else}}ALWAYS{{end}} TRIGGER {{.Trigger "row"}};
{{- end}}

CREATE OR REPLACE TRIGGER {{.Trigger "truncate"}} AFTER TRUNCATE ON {{.Name}}
FOR EACH STATEMENT EXECUTE FUNCTION {{.Object "on_truncate"}}();

ALTER TABLE ONLY {{.Name}} ENABLE ALWAYS TRIGGER {{.Trigger "truncate"}};
