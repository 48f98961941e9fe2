-- Notes a source; baseline.sql then takes its fingerprint.
INSERT INTO congress.sources (sample_id, place, relation, inputs, members, halted)
VALUES ($1, $2, $3::oid, $4::text[], $5::oid[]::regclass[], to_regclass(nullif($6, '')))
