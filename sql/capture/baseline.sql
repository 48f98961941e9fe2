-- Takes the present state of a sample's sources as the one to compare with.
UPDATE congress.sources s
SET (columns, tree, triggers, installation, definitions, wiring, column_versions, files) =
    (SELECT * FROM congress.fingerprint(s)),
    version = (SELECT version FROM congress.catalog_version(s))
WHERE sample_id = $1
