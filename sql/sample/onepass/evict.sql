INSERT INTO {{.Own .Spare}} SELECT * FROM {{.Own .Kept}} r WHERE {{template "below.sql" .}}
