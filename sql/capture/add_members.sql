-- Records new members ($2) of a sample's table, if each has both its triggers, named from $3, in force.
UPDATE congress.sources SET members = members || $2::oid[]::regclass[]
WHERE sample_id = $1 AND place = 0
  AND 2 * cardinality($2::oid[]) = (SELECT count(*) FROM pg_trigger
                                    WHERE tgrelid = ANY ($2::oid[]) AND starts_with(tgname, $3) AND tgenabled = 'A')
