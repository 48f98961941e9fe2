-- A sample entered directly, so that the figures do not depend on which rows a build would draw.
CREATE TABLE base (x numeric);
CREATE SCHEMA congress_1;
CREATE SCHEMA congress_2;
INSERT INTO congress.samples (id, name, relation_oid, installation, spec, design)
SELECT id, 'sample' || id, 'base'::regclass, (TABLE congress.installation), '{}', '{"columns": [{"name": "x"}]}' FROM generate_series(1, 2) AS id;

CREATE TABLE drawn (
    stratum bigint, population bigint, region text, kind text, x numeric,
    _gid bigint GENERATED ALWAYS AS (10000000000 + stratum) STORED
);
GRANT SELECT ON drawn TO PUBLIC;
