{{- /* The table t with its rows, and a dimension. A seed gives the same rows on every server. */ -}}
CREATE FUNCTION pick(id bigint, salt int, choices int) RETURNS int LANGUAGE sql IMMUTABLE
RETURN (hashint8extended(id * 1000 + salt, {{.Seed}}) & 2147483647) % choices;

-- The rows' times lie in these quarter-hours.
CREATE TABLE slots (n int PRIMARY KEY, start timestamptz);
INSERT INTO slots SELECT n - 1, to_timestamp(epoch)
FROM unnest(ARRAY[{{range $i, $slot := .Slots}}{{if $i}}, {{end}}{{$slot.Unix}}{{end}}]) WITH ORDINALITY AS given (epoch, n);

CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
CREATE TABLE t (
    id bigint NOT NULL, batch int NOT NULL, at {{.TimeType}},
    region text, tier smallint, paid boolean, mood mood, code char(3), rate numeric(4, 2),
    qty int, price numeric(10, 2), amount numeric, big bigint NOT NULL, ratio float8, odd float8, weight real,
    note text
    {{- if eq .Partitions "batch"}}, PRIMARY KEY (id, batch){{else if not .Partitions}}, PRIMARY KEY (id){{end}}
)
{{- if eq .Partitions "batch"}} PARTITION BY RANGE (batch);
CREATE TABLE t_0 PARTITION OF t FOR VALUES FROM (0) TO (1);
CREATE TABLE t_1 PARTITION OF t FOR VALUES FROM (1) TO (2);
CREATE TABLE t_rest PARTITION OF t DEFAULT
{{- else if eq .Partitions "at"}} PARTITION BY RANGE (at);
CREATE TABLE t_0 PARTITION OF t FOR VALUES FROM ('2011-01-01') TO ('2024-02-29 18:22+00');
CREATE TABLE t_1 PARTITION OF t FOR VALUES FROM ('2024-03-31 01:07+00') TO ('2024-04-07 03:00+00');
CREATE TABLE t_2 PARTITION OF t FOR VALUES FROM ('2024-04-07 03:00+00') TO ('2024-11-01');
CREATE TABLE t_rest PARTITION OF t DEFAULT
{{- end}};
{{if .Indexed}}CREATE INDEX ON t (at);{{end}}

-- A row's values follow from its ID and a version. The region void has no measure but big.
CREATE FUNCTION draw(id bigint, version int) RETURNS SETOF t LANGUAGE sql STABLE AS $$
SELECT id, pick(key, 1, 8),
       CASE WHEN pick(key, 2, 60) = 0 THEN NULL
            {{- if .Infinite}}
            WHEN pick(key, 2, 60) = 1 THEN (ARRAY['infinity', '-infinity']::timestamptz[])[1 + pick(key, 3, 2)]
            {{- end}}
            ELSE start + CASE pick(key, 4, 6) WHEN 0 THEN interval '0' WHEN 1 THEN interval '899.999999 seconds'
                              ELSE (ARRAY[0, 1, 7])[1 + pick(key, 5, 3)] * interval '1 minute' + pick(key, 6, 60000) * interval '1 ms' END
       END::{{.TimeType}},
       region, nullif(pick(key, 7, 4), 3)::smallint, (ARRAY[true, true, false, NULL])[1 + pick(key, 8, 4)],
       (enum_range(NULL::mood))[1 + pick(key, 23, 4)], (ARRAY['a', 'a b', ''])[1 + pick(key, 24, 4)]::char(3), (pick(key, 25, 3) * 0.05)::numeric(4, 2),
       CASE WHEN filled AND pick(key, 9, 3) > 0 THEN pick(key, 10, 2000) - 200 END,
       CASE WHEN filled THEN pick(key, 11, 1000000) * 0.01 END::numeric(10, 2),
       CASE WHEN filled THEN trim_scale(round(pick(key, 12, 100000) * 0.001 - 20, CASE WHEN pick(key, 26, 20) = 0 THEN 3 ELSE 1 END)) END,
       4000000000000000000 + pick(key, 13, 1000),
       CASE WHEN filled AND pick(key, 14, 9) > 0 THEN pick(key, 15, 100000) / 7::float8 END,
       CASE WHEN pick(key, 16, 400) = 0 THEN (ARRAY['NaN', 'Infinity', '-Infinity']::float8[])[1 + pick(key, 17, 3)]
            WHEN filled THEN pick(key, 18, 100) END,
       CASE WHEN filled THEN pick(key, 19, 1000) / 8.0 END::real,
       nullif('n' || pick(key, 20, 5), 'n0')
FROM (SELECT id * 100 + version AS key) AS keyed,
     LATERAL (SELECT (ARRAY['north', 'north', 'north', 'North', 'o''x', 'o''x', 'void', NULL])[1 + pick(key, 21, 8)] AS region) AS placed,
     LATERAL (SELECT region IS DISTINCT FROM 'void' AS filled) AS measured,
     LATERAL (SELECT start FROM slots WHERE n = pick(key, 22, {{len .Slots}})) AS timed
$$;

INSERT INTO t SELECT drawn.* FROM generate_series(1, {{.Rows}}) AS id, draw(id, 0) AS drawn;

-- It has a name twice, a name that t lacks and a NULL, and lacks one of t's.
CREATE TABLE dim (name text, area text, factor int, zone text, since {{.TimeType}});
INSERT INTO dim VALUES
    ('north', 'cold', 2, 'Europe/Berlin', '2024-03-31 00:00+00'), ('north', 'wet', 3, 'UTC', '2024-10-27 01:07+00'),
    ('o''x', 'cold', NULL, 'Asia/Kathmandu', NULL), ('void', NULL, 0, 'UTC', '1970-01-01 00:00+00'),
    ('south', 'hot', 5, 'UTC', '2024-01-01 00:00+00'), (NULL, 'hot', 7, 'UTC', '2024-01-01 00:00+00');

CREATE VIEW renamed AS SELECT id, at AS happened, region AS place, qty AS units, price, region = 'north' AS is_north FROM t;
CREATE VIEW per_day AS SELECT at::date AS day, region, count(*) AS n, sum(qty) AS units FROM t GROUP BY 1, 2;
ANALYZE;
