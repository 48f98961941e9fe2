-- Records the OIDs and names that the named views of the sample $1 have today.
UPDATE congress.views
SET view_oid = relation, view_name = congress.name_of(relation), installation = (TABLE congress.installation)
WHERE sample_id = $1 AND relation::oid <> 0
  AND (view_name, installation) IS DISTINCT FROM (congress.name_of(relation), (TABLE congress.installation))
