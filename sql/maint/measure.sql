{{- /* The size of a batch, whether it removes rows, and whether any came through a table that has
since left the tree. */ -}}
SELECT count(*), coalesce(sum(size), 0), coalesce(bool_or(num_nonnulls(removed, packed_removed) > 0), false),
       coalesce(bool_or(member <> ALL ((SELECT members FROM congress.sources WHERE sample_id = {{.ID}} AND place = {{.Place}})::regclass[])), false)
FROM {{.Queue}} WHERE {{.Within}}
