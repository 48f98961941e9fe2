-- The relation that has the name which a source ($2) of the sample $1 follows, and whether the sample may move to it.
-- Reading a table runs its owner's code, so that must be a role that the sample already trusts.
SELECT c.oid, s.followed_name[1]::text, c.relname::text, c.relkind::text,
       pg_get_userbyid(c.relowner) IN (current_user, s.table_owner)
       OR pg_has_role(c.relowner, 'USAGE') AND current_setting('is_superuser') = 'off'
FROM congress.sources s, congress.named_relation(s.followed_name) c
WHERE s.sample_id = $1 AND s.place = $2
