-- Deletes the truncations that every reader of the capture $1 has followed. A sample that has only
-- claimed it will see them in its snapshot.
DELETE FROM congress.truncations t
WHERE t.capture = $1 AND NOT EXISTS (SELECT FROM congress.readers r WHERE r.capture = $1 AND t.xact <> ALL (r.truncations))
