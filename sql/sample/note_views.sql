-- Records a sample's ($1) views as they are, and who may read its approx_ view, $2.
UPDATE congress.samples s
SET views = now.views, view_grants = now.grants
FROM (SELECT (SELECT sum(hashtext(v.version))::text FROM congress.own_views($1, $3) v),
             ARRAY(SELECT CASE a.grantee WHEN 0 THEN 'public' ELSE pg_get_userbyid(a.grantee)::text END
                   FROM pg_class c, aclexplode(c.relacl) a
                   WHERE c.oid = $2::text::regclass AND a.privilege_type = 'SELECT' AND a.grantee <> c.relowner ORDER BY 1)) AS now (views, grants)
WHERE s.id = $1 AND (s.views, s.view_grants) IS DISTINCT FROM (now.views, now.grants)
