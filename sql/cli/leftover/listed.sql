-- The samples' schemas that the catalog accounts for, among those of the roles whose rights this one holds.
SELECT 'congress_' || id FROM congress.samples
