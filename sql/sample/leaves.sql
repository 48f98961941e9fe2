-- The members of the table $1 that hold rows, in this snapshot. The planner also sees those attached since.
SELECT ARRAY(SELECT relation FROM congress.member_state($1, NULL) WHERE holds_rows)
