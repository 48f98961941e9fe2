-- How many strata the grouping expressions make, and how many rows those have.
SELECT /* congressd */ count(*), coalesce(sum(population), 0)::bigint
FROM (SELECT count(*) AS population FROM ({{.ProjectTable}}) AS projected GROUP BY {{.GroupList}}) AS strata
