-- The stored rows, how many of them are not the table's or the reverse, and the rows about its tails.
-- Rows are compared as text, since not every type has an equality.
SELECT coalesce(sum(stored), 0)::bigint, coalesce(greatest(sum(greatest(0, stored - expected)), sum(greatest(0, expected - stored))), 0)::bigint,
       (SELECT count(*) FROM {{.Tails}})
FROM (SELECT sum(stored) AS stored, sum(1 - stored) AS expected
      FROM (SELECT 1, ROW({{.Stored "s"}})::text COLLATE "C" FROM {{.Rows}} s
            UNION ALL
            SELECT 0, ROW({{.Stored "e"}})::text COLLATE "C" FROM ({{.KeptOf .Source}}) AS e) AS each (stored, image)
      GROUP BY image) AS compared
