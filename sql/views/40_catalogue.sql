create or replace view waves.release as
select r.version, r.published_at, r.id = c.release_id as is_current, r.objections, r.forced_because
from store.release as r
cross join store.current_release as c
where r.state = 'published';

create or replace view waves.input_file as
select name, sha256, format, status, records, reason, subject, warnings, recorded_at
from store.input_file;
