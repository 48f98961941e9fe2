-- Two tables alike. Their documents are made of hashes, so each takes 20 kB even when compressed.
CREATE TABLE plain (id int PRIMARY KEY, g int, v int, doc jsonb);
INSERT INTO plain
SELECT i, i % 5, 0, (SELECT jsonb_agg(md5(i || '.' || j)) FROM generate_series(1, 560) j)
FROM generate_series(1, {{.}}) i;

CREATE TABLE sampled (LIKE plain INCLUDING ALL);
INSERT INTO sampled TABLE plain;
