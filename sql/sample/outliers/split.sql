-- Tallies that add up to those of the same rows with the outliers in a band of their own. Sums are
-- exact, so they can be subtracted. An ordinary stratum's extreme is that of the pooled rows that stay
-- in it, or else a bound: the edge of the pool.
CREATE UNLOGGED TABLE {{.Own "split"}} AS
WITH pooled AS MATERIALIZED (
    SELECT {{with .CellKey}}{{.}}, {{end}}{{.Outliers.Projected}} AS taken, count(*) AS _population
           {{- range .Totals}}, {{.Aggregate}} AS {{.Name}}{{end}}
    FROM {{.WithTerms (.Own "pool")}} AS pool
    GROUP BY {{with .CellKey}}{{.}}, {{end}}taken
)
SELECT {{.Key .OrdinaryBand}}, _population{{range .Totals}}, {{$.OutsidePool .}} AS {{.Name}}{{end}}
FROM {{.Tallies}}
UNION ALL
SELECT {{.Key .OrdinaryBand}}, 0{{range .Totals}}, {{if eq .Combine "sum"}}0{{else}}{{.Name}}{{end}}{{end}}
FROM pooled WHERE NOT taken
UNION ALL
SELECT {{.Key .OrdinaryBand}}, -_population{{range .Totals}}, {{if eq .Combine "sum"}}-{{.Name}}{{else}}NULL{{end}}{{end}}
FROM pooled WHERE taken
UNION ALL
SELECT {{.Key .OutlierBand}}, _population{{range .Totals}}, {{.Name}}{{end}}
FROM pooled WHERE taken
