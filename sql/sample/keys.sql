-- An index is cheaper to build over filled tables than to keep up while they fill.
ALTER TABLE {{.Own "rows"}} ADD PRIMARY KEY (_gid, _priority);
ALTER TABLE {{.Own "reserve"}} ADD PRIMARY KEY (_gid, _priority);
