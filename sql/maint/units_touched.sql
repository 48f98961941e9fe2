{{- /* The kept units that a batch has rows for, whether it has rows of no unit, and whether a value was left out of any of those. */ -}}
WITH {{template "changes.sql" .}}
SELECT coalesce(array_agg(DISTINCT unit) FILTER (WHERE unit IS NOT NULL), '{}')::text,
       coalesce(bool_or(unit IS NULL), false), coalesce(bool_or(partial), false)
FROM (SELECT {{.Unit.Unit.Hash}}, _congress_partial FROM change WHERE {{.Unit.Kept}} OR {{.Unit.IsNull}}) AS touched (unit, partial)
