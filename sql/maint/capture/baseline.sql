-- Takes the present state of a sample's sources as the one to compare with.
UPDATE congress.sources s
SET (columns, tree, triggers, storage, definitions, wiring, column_versions, contents, control) =
        (SELECT * FROM congress.fingerprint(s.stored, s.relation_oid)),
    version = (SELECT version FROM congress.catalog_version(s.stored)
               WHERE NOT EXISTS (SELECT FROM congress.members m WHERE m.sample_id = $1 AND m.version = 'unfollowed'))
WHERE sample_id = $1
