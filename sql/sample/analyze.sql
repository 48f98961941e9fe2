-- Rough statistics will do until autovacuum makes its own, and a build is waiting.
SET LOCAL default_statistics_target = 20;
ANALYZE (SKIP_LOCKED) {{.Own "gids"}}, {{.Own "rows"}}, {{.Own "totals"}};
SET LOCAL default_statistics_target TO DEFAULT;
SELECT congress.analyze_aux();
