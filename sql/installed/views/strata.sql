-- AuxRel for readers. Filter it by sample_id and gid: join conditions do not pass the barrier.
CREATE OR REPLACE VIEW congress.strata WITH (security_barrier) AS
SELECT a.sample_id, a.gid, a.population, a.sampled
FROM congress.readable r
JOIN congress.stored_aux a ON a.sample_id = r.id;
