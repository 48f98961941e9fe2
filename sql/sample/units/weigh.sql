{{- /* Computes what catalog.Unit says of the largest units, without reading the table.

The kept units' masses are exact. Another unit's is known in part from its rows in the row sample, each of
which stands for f − 1 more:

    seen = Σ |x|        guessed = Σ |x| (f − 1)        step = max |x| (f − 1)

Its estimate is seen + guessed − step, so that one chance row is not scaled up. Among many units some are
sampled often by chance, so a unit counts only if "seen" alone exceeds the largest kept mass M, or if Chernoff's
bound on a unit of that mass, exp(−(guessed · ln(guessed / M) − guessed + M) / step), is under $1 over all units.

The row sample can miss a single vast row. The exact extremes show it, as far as the sums of squares still bear them out. */ -}}
WITH cleared AS (
    DELETE FROM {{.Tails}}
), kept AS MATERIALIZED (
    SELECT ARRAY[{{range $i, $m := .Masses}}{{if $i}}, {{end}}coalesce(max(mass{{$i}}), 0){{end}}] AS largest,
           ARRAY[{{range $i, $m := .Masses}}{{if $i}}, {{end}}coalesce(sum(mass{{$i}}) FILTER (WHERE _unit < 0), 0){{end}}] AS nulls,
           ARRAY[{{range $i, $m := .Masses}}{{if $i}}, {{end}}coalesce(sum(mass{{$i}}), 0){{end}}] AS together,
           ln((count(*) + 1) / ({{.ShareSQL}} * $1::float8)) AS surprise
    FROM (SELECT _unit{{range $i, $m := .Masses}}, sum({{.Value}}) AS mass{{$i}}{{end}} FROM {{.Rows}} GROUP BY _unit) AS units
), sampled AS (
    SELECT r.*, a.population::float8 / greatest(a.sampled, 1) - 1 AS others
    FROM (SELECT _gid, {{.Of}} AS _unit{{range $i, $m := .Masses}}, {{.Value}} AS x{{$i}}{{end}}
          FROM {{.Own "rows"}} WHERE {{.Kept}} IS NOT TRUE OFFSET 0) AS r
    JOIN congress.own_aux a ON a.gid = r._gid AND {{.InAux "a"}}
), others AS (
    SELECT {{range $i, $m := .Masses}}{{if $i}},
           {{end}}sum(x{{$i}}) AS seen{{$i}}, sum(x{{$i}} * others) AS guessed{{$i}}, max(x{{$i}} * others) AS step{{$i}}{{end}}
    FROM sampled GROUP BY _unit
), larger AS MATERIALIZED (
    SELECT place, max(mass) AS heaviest, sum(mass) AS total
    FROM others, kept,
         LATERAL (VALUES {{range $i, $m := .Masses}}{{if $i}},
                         {{end}}({{$i}}, largest[{{$i}} + 1], seen{{$i}}, guessed{{$i}}, step{{$i}}){{end}}) AS v (place, m, seen, guessed, step),
         LATERAL (SELECT seen + (guessed - step)) AS estimate (mass)
    WHERE CASE WHEN mass <= m THEN false
               WHEN seen > m THEN true
               WHEN guessed > m THEN guessed * ln(guessed / m) - guessed + m > step * surprise END
    GROUP BY place
), exact AS MATERIALIZED (
    SELECT {{.Squares}} AS squares,
           ARRAY[{{range $i, $m := .Masses}}{{if $i}}, {{end}}{{.Extreme}}{{end}}]::float8[] AS extremes
    FROM {{.Own "totals"}}
)
INSERT INTO {{.Tails}}
SELECT name,
       CASE WHEN coalesce(heaviest, row_alone) IS NULL THEN 0 WHEN m = 0 THEN 'Infinity' ELSE greatest(heaviest, row_alone) / m END,
       CASE WHEN coalesce(heaviest, row_alone) IS NULL THEN 0 WHEN m = 0 THEN 'Infinity' ELSE greatest(total, row_alone) / m END,
       CASE WHEN m = 0 THEN 0 ELSE nulls[place + 1] / m / {{.ShareSQL}} END,
       CASE WHEN coalesce(heaviest, row_alone) IS NULL THEN 0 WHEN m = 0 THEN 'Infinity'
            ELSE greatest(heaviest, row_alone) / together[place + 1] * {{.ShareSQL}} END,
       0, CASE WHEN name IS NULL THEN squares END
FROM (VALUES {{range $i, $m := .Masses}}{{if $i}}, {{end}}({{$i}}, {{.Column}}::text){{end}}) AS named (place, name)
LEFT JOIN larger USING (place)
CROSS JOIN kept
CROSS JOIN exact
-- A real and the decimal that it stands for agree to six digits.
CROSS JOIN LATERAL (SELECT largest[place + 1],
                           CASE WHEN {{.ShareSQL}} < 1 AND extremes[place + 1] > largest[place + 1] * 1.00001 THEN extremes[place + 1] END) AS known (m, row_alone)
