-- Readies a sample that was stored without leaves for sample.Attribute.
ALTER TABLE {{.Own "rows"}} ADD _congress_leaf oid;
ALTER TABLE {{.Own "reserve"}} ADD _congress_leaf oid;
{{template "cells_table.sql" .}}
