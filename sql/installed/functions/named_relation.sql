-- The relation with a name, given as {schema, name}. Unlike to_regclass it needs no right to the
-- schema, and sees what the snapshot sees. It has no SET clause so that the planner can inline it;
-- its callers pin the search_path.
CREATE OR REPLACE FUNCTION congress.named_relation(name name[]) RETURNS SETOF pg_class
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT c.* FROM pg_class c
    WHERE c.relname = name[2] AND c.relnamespace = (SELECT n.oid FROM pg_namespace n WHERE n.nspname = name[1])
$$;
