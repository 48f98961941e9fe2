-- The definitions, by OID, of those views in $1 whose query would give the current user the same
-- rows as the view does. They are printed for this session's search path, whatever that is.
SELECT pg_catalog.json_object_agg(v.oid, printed.definition)
FROM pg_catalog.pg_class v
JOIN pg_catalog.pg_roles owner ON owner.oid OPERATOR(pg_catalog.=) v.relowner
JOIN pg_catalog.pg_rewrite r ON r.ev_class OPERATOR(pg_catalog.=) v.oid AND r.rulename OPERATOR(pg_catalog.=) '_RETURN'
CROSS JOIN LATERAL (
    SELECT pg_catalog.bool_or(option_value::boolean) FILTER (WHERE option_name OPERATOR(pg_catalog.=) 'security_barrier') AS barrier,
           pg_catalog.bool_or(option_value::boolean) FILTER (WHERE option_name OPERATOR(pg_catalog.=) 'security_invoker') AS invoker
    FROM pg_catalog.pg_options_to_table(v.reloptions)) AS options
-- An older snapshot shows the catalogs as they were, while a query gets them as they are.
CROSS JOIN LATERAL (
    SELECT pg_catalog.current_setting('transaction_isolation') OPERATOR(pg_catalog.<>) 'read committed' AS lagging) AS snapshot
-- With array_nulls off, a NULL in an array would read back as a string.
CROSS JOIN LATERAL (
    SELECT CASE WHEN pg_catalog.current_setting('array_nulls')::boolean THEN pg_catalog.pg_get_viewdef(v.oid)
                WHEN pg_catalog.pg_get_viewdef(v.oid) OPERATOR(pg_catalog.!~) '[{,]NULL[,}]' THEN pg_catalog.pg_get_viewdef(v.oid)
           END AS definition) AS printed
WHERE v.oid OPERATOR(pg_catalog.=) ANY ($1)
  AND options.barrier IS NOT TRUE AND pg_catalog.has_table_privilege(v.oid, 'SELECT')
  AND (NOT snapshot.lagging OR r.xmax OPERATOR(pg_catalog.=) '0' AND v.xmax OPERATOR(pg_catalog.=) '0' AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_attribute WHERE attrelid OPERATOR(pg_catalog.=) v.oid AND NOT xmax OPERATOR(pg_catalog.=) '0'))
  -- Nor does it show a new relation that hides the view on the search path.
  AND (NOT snapshot.lagging OR pg_catalog.pg_table_is_visible(v.oid) OR NOT EXISTS (
      SELECT FROM pg_catalog.pg_namespace
      WHERE oid OPERATOR(pg_catalog.=) v.relnamespace AND nspname OPERATOR(pg_catalog.=) ANY (pg_catalog.current_schemas(true))))
  -- NULLIF, IS DISTINCT FROM, CASE and USING have no place for the schema of their "=". So the
  -- search path must hide neither PostgreSQL's own, here, nor one that the view uses, below.
  AND ((pg_catalog.current_schemas(true))[1] OPERATOR(pg_catalog.=) 'pg_catalog' OR NOT EXISTS (
      SELECT FROM pg_catalog.pg_operator
      WHERE oprname OPERATOR(pg_catalog.=) '=' AND oprnamespace OPERATOR(pg_catalog.=) 'pg_catalog'::pg_catalog.regnamespace
        AND NOT pg_catalog.pg_operator_is_visible(oid)))
  AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_depend d
      CROSS JOIN LATERAL pg_catalog.pg_identify_object(d.refclassid, d.refobjid, 0) AS used
      LEFT JOIN pg_catalog.pg_class t ON t.oid OPERATOR(pg_catalog.=) d.refobjid
                                     AND d.refclassid OPERATOR(pg_catalog.=) 'pg_catalog.pg_class'::pg_catalog.regclass
      WHERE d.classid OPERATOR(pg_catalog.=) 'pg_catalog.pg_rewrite'::pg_catalog.regclass AND d.objid OPERATOR(pg_catalog.=) r.oid
        AND d.refobjid OPERATOR(pg_catalog.<>) v.oid
        AND (NOT pg_catalog.has_schema_privilege(pg_catalog.to_regnamespace(used.schema), 'USAGE')
             OR NOT pg_catalog.has_table_privilege(t.oid, 'SELECT')
             OR snapshot.lagging AND NOT t.xmax OPERATOR(pg_catalog.=) '0'
             OR used.type OPERATOR(pg_catalog.=) 'operator' AND pg_catalog.strpos(used.identity, '.=(') OPERATOR(pg_catalog.>) 0
                 AND NOT pg_catalog.pg_operator_is_visible(d.refobjid)
             -- Otherwise the view reads with its owner's grants, row security and user mappings.
             OR options.invoker IS NOT TRUE AND owner.rolname OPERATOR(pg_catalog.<>) current_user AND (
                 NOT pg_catalog.has_table_privilege(v.relowner, t.oid, 'SELECT')
                 OR t.relrowsecurity AND (pg_catalog.row_security_active(t.oid) OR NOT (
                     (owner.rolsuper OR owner.rolbypassrls) AND NOT snapshot.lagging
                     OR NOT t.relforcerowsecurity AND pg_catalog.pg_has_role(v.relowner, t.relowner, 'USAGE')))
                 OR t.relkind OPERATOR(pg_catalog.=) 'f'
                 OR t.relhassubclass AND EXISTS (
                     SELECT FROM pg_catalog.pg_foreign_table JOIN pg_catalog.pg_inherits ON inhrelid OPERATOR(pg_catalog.=) ftrelid))))
