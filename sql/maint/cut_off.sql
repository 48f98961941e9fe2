-- After a restore a source is found by its last name, which must not lead to a table that took it.
UPDATE congress.sources s SET last_name = congress.name_of((l.relation || l.dimensions)[s.place + 1])
FROM congress.samples l WHERE l.id = $1 AND s.sample_id = $1
