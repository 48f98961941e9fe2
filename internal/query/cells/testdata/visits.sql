-- Visits every 7 minutes across both changes of daylight saving, with NULLs and both infinities.
CREATE TABLE sites (site text PRIMARY KEY, region text, rate numeric);
INSERT INTO sites VALUES ('a', 'north', 1.5), ('b', 'north', 2), ('c', 'south', NULL), ('unvisited', 'west', 1);

CREATE TABLE visits AS
SELECT i AS id,
       timestamptz '2024-03-01 00:00+00' + i * interval '7 minutes' AS at,
       timestamp '2024-03-01' + i * interval '7 minutes' AS local,
       (ARRAY['a', 'b', 'c', NULL])[1 + i % 4] AS site,
       i % 3 AS tier,
       nullif(i % 11, 0) AS pages,
       (i % 97 * 1.25)::numeric(8, 2) AS paid,
       (i % 13)::bigint AS fee,
       'note ' || i AS note
FROM generate_series(1, 52000) AS i;
INSERT INTO visits (id, at, local, site, tier, paid, fee) VALUES (-1, NULL, NULL, 'a', 0, 1, 1), (-2, 'infinity', 'infinity', 'a', 1, 2, 2);
ALTER TABLE visits ADD PRIMARY KEY (id), ALTER paid SET NOT NULL, ALTER fee SET NOT NULL;
CREATE INDEX ON visits (at);
ANALYZE visits, sites;
