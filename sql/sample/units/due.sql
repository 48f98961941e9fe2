{{- /* Notes that $1 more rows have changed, and says whether the tails are out of date: $2 rows have changed
in all, or, if $3 asks for that check, a sum of squares has moved by the fraction $4. */ -}}
WITH noted AS (
    UPDATE {{.Tails}} SET _changed = _changed + $1 WHERE _column IS NULL RETURNING _changed, _squares
)
SELECT coalesce(bool_or(CASE WHEN _changed >= $2::bigint THEN true
                             WHEN $3 THEN EXISTS (SELECT FROM unnest(_squares, (SELECT {{.Squares}} FROM {{.Own "totals"}})) AS s (was, now)
                                                  WHERE abs(now - was) > $4::numeric * was)
                             ELSE false END), true)
FROM noted
