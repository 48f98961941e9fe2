-- The strata to draw, in a table of their own so that the planner knows how few they are.
CREATE UNLOGGED TABLE {{.Own "limits"}} (LIKE {{.Own "gids"}}, threshold bigint, target bigint)
