-- A table and all that inherit from it, with a capture's triggers on each, as in "rowA truncateA".
-- A member's version changes when it, or a table between it and the root, is attached anew or has
-- those triggers changed. It takes no lock, and it is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.member_state(root oid, trigger_prefix text)
RETURNS TABLE (relation oid, depth integer, holds_rows boolean, capturable boolean, version text, triggers text, file oid)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE tree (id, depth, version) AS (
        SELECT root, 0, ''
        UNION ALL
        SELECT i.inhrelid, tree.depth + 1, concat_ws(' ', tree.version, i.xmin,
                   (SELECT sum(hashtext(t.xmin::text)) FROM pg_trigger t WHERE t.tgrelid = i.inhrelid AND starts_with(t.tgname, trigger_prefix)))
        FROM tree JOIN pg_inherits i ON i.inhparent = tree.id AND NOT i.inhdetachpending
    )
    SELECT c.oid, m.depth, c.relkind <> 'p', c.relkind IN ('r', 'p') AND c.relpersistence = 'p', m.version,
           (SELECT coalesce(string_agg(substr(t.tgname, length(trigger_prefix) + 1) || t.tgenabled::text, ' ' ORDER BY t.tgname), '')
            FROM pg_trigger t WHERE t.tgrelid = c.oid AND starts_with(t.tgname, trigger_prefix)),
           c.relfilenode
    FROM (SELECT id, max(depth), string_agg(version, ',' ORDER BY version) FROM tree GROUP BY id) AS m (id, depth, version)
    JOIN pg_class c ON c.oid = m.id
$$;
