-- Every sample, with its tables as they are found today. It is private.
CREATE OR REPLACE VIEW congress.located AS
SELECT s.*, s.installation <> (TABLE congress.installation) AS restored,
       CASE WHEN s.installation = (TABLE congress.installation) THEN s.relation_oid
            ELSE coalesce((congress.restored_relations(s.id))[1], 0) END::regclass AS relation,
       CASE WHEN s.installation = (TABLE congress.installation) THEN s.dimension_oids
            ELSE (congress.restored_relations(s.id))[2:] END::regclass[] AS dimensions
FROM congress.stored_samples s;
