-- The samples that the current user maintains. For each: a text that changes when it must be loaded
-- again, whether a pass would find something to do without looking at its queues, and its captures.
-- A claim older than $1 was abandoned. With $2 it looks at the system catalogs too.
SELECT s.id, concat_ws(' ', s.generation, s.format, s.spec ->> 'refresh_every', (
           SELECT c.oid FROM congress.sources was, congress.named_relation(was.followed_name) c
           WHERE was.sample_id = s.id AND was.place = 0 AND s.state = 'stale')),
       $2 AND NOT congress.unchanged(s.id)
       OR EXISTS (SELECT FROM congress.claims c WHERE c.sample_id = s.id AND c.claimed_at < now() - $1::interval),
       congress.captures_of(s.id)::text[]
FROM congress.samples s
WHERE s.id = ANY ((SELECT congress.maintained())::integer[])
