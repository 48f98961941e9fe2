INSERT INTO congress.sources (sample_id, place, relation_oid, installation, followed_name, inputs)
SELECT $1, $2, $3, '', coalesce(congress.name_of($3), '{}'), '{}'
WHERE NOT EXISTS (SELECT FROM congress.sources WHERE sample_id = $1 AND place = $2)
