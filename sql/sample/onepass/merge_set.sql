-- Replaces the tallies of a set's batches by their sum.
CREATE UNLOGGED TABLE {{.Scratch}} AS {{.Merged}};
TRUNCATE {{.Batches}};
INSERT INTO {{.Batches}} TABLE {{.Scratch}};
