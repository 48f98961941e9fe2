-- The first measure's values in bins that grow by a constant ratio, and the number of groups.
WITH cell AS MATERIALIZED ({{.Cells}}),
bin AS (
    SELECT {{.Bin}} AS bin{{range .Totals}}, {{.Combine}}({{.Name}}) AS {{.Name}}{{end}}
    FROM cell WHERE {{.Bin}} IS NOT NULL GROUP BY 1
)
SELECT bin, {{(index .Measures 0).Moments}},
       (SELECT count(*) FROM (SELECT FROM cell GROUP BY {{.Finest}}) AS finest),
       (SELECT sum(_population)::bigint FROM cell)
FROM bin ORDER BY bin
