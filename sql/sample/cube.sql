-- The data cube over the strata's counts: every group of every grouping, with its population and
-- the positions of its strata. The mask has a bit for each column that a grouping leaves out.
SELECT {{if .Reversed}}GROUPING({{.Reversed}}){{else}}0{{end}} AS mask, sum(_population)::bigint, array_agg(place)
FROM (SELECT *, row_number() OVER (ORDER BY gid)::int - 1 AS place FROM ({{.Strata}}) AS stratum) AS placed
GROUP BY {{.Sets}}
HAVING count(*) > 0
ORDER BY mask
