-- Tells this database from one that is restored from its dump, where stored OIDs mean other things.
-- It comes from a row of the system catalogs that nothing rewrites, not even a change of owner.
CREATE OR REPLACE VIEW congress.installation AS
SELECT attrelid::text || ' ' || xmin::text AS id FROM pg_attribute WHERE attrelid = 'congress.stored_samples'::regclass AND attnum = -1;
