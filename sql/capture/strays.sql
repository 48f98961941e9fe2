-- Statements that drop the triggers which a source no longer needs: those on tables that have
-- left it, and its statement triggers once it no longer stands alone.
SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass)
FROM pg_trigger
WHERE starts_with(tgname, $1) AND tgparentid = 0
  AND tgfoid IN (SELECT oid FROM pg_proc WHERE pronamespace = $2::text::regnamespace)
  AND (tgrelid <> ALL ($3::oid[]) OR NOT $4 AND tgname ~ '_(insert|update|delete)$')
