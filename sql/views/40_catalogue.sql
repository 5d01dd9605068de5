-- The releases, their files, the input files, and the state of each download source.

create or replace view waves.release as
select r.version, r.published_at, r.id = c.release_id as is_current, r.objections, r.forced_because,
    r.settings #>> '{release,comment}' as notice
from store.release as r
cross join store.current_release as c
where r.state = 'published';

create or replace view waves.input_file as
select name, sha256, format, status, records, reason, subject, warnings, recorded_at
from store.input_file;

create or replace view waves.release_file as
select
    r.version, f.path, f.size, f.sha256, split_part(f.part, '/', 1) as kind, nullif(split_part(f.part, '/', 2), '') as name,
    f.records, f.lat, f.lon, f.first_time, f.last_time
from store.release as r
join store.release_file as f on f.release_id = r.id
where r.state = 'published';

-- Each source with counts of its downloads. It is stale if nothing new has come for stale_days, unless that is 0.
create or replace view store.source_health as
select
    s.*, files, rejected, last_new_at, first_rejection, coalesce(last_new_at, first_checked_at) as quiet_since,
    stale_days > 0 and coalesce(last_new_at, first_checked_at) < now() - stale_days * interval '1 day' as stale
from store.source_state as s
cross join lateral (
    select
        count(*) as files, count(rejection) as rejected, date_trunc('second', max(arrived_at)) as last_new_at,
        min(key || ': ' || rejection) as first_rejection
    from store.delivery where source = s.name
) as delivered;

-- The public view leaves out the errors' texts, which may name hosts and paths.
create or replace view waves.source as
select
    name as source, kind, feeds, date_trunc('second', checked_at) as checked_at, last_new_at, files, rejected,
    case when error is not null then 'failed' when stale then 'stale' when rejected > 0 then 'rejected' else 'ok' end as state
from store.source_health;
