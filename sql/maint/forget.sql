{{- /* Removes the strata in $1, which have no rows left. */ -}}
WITH totals AS (DELETE FROM {{.Own "totals"}} WHERE gid = ANY ($1)),
     gids AS (DELETE FROM {{.Own "gids"}} WHERE gid = ANY ($1))
DELETE FROM congress.own_aux WHERE gid = ANY ($1)
