-- Why a view cannot be sampled, if anything below it makes its rows depend on the reader or lets
-- another role choose code for this one to run. $1 is its OID.
WITH RECURSIVE below AS (
    SELECT $1::oid AS id
    UNION
    SELECT d.refobjid
    FROM below
    JOIN pg_class v ON v.oid = below.id AND v.relkind = 'v'
    JOIN pg_rewrite r ON r.ev_class = v.oid
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
), hazards AS (
    SELECT c.oid::regclass::text || CASE
        WHEN c.relrowsecurity THEN
            ' has row-level security, and a sample would show every reader the same rows; sample a table without it'
        WHEN c.relkind <> 'v' THEN NULL
        WHEN NOT pg_has_role(c.relowner, current_user, 'USAGE') THEN
            format(' belongs to role %s, which could change it to run code as this role; connect as %1$s', c.relowner::regrole)
        WHEN (SELECT option_value::boolean FROM pg_options_to_table(c.reloptions) WHERE option_name = 'security_invoker') THEN
            ' checks each reader''s own rights (security_invoker), which a sample cannot; sample its table instead'
        WHEN pg_get_viewdef(c.oid) ~ E'\\m(CURRENT_USER|SESSION_USER|CURRENT_ROLE|USER)\\M|\\m(current_setting|pg_has_role|has_\\w+_privilege)\\(' THEN
            ' shows rows that depend on who is asking, which a sample cannot; sample its table instead'
        END AS hazard
    FROM below JOIN pg_class c ON c.oid = below.id
)
SELECT coalesce(min(hazard), '') FROM hazards
