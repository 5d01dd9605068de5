-- The releases, their files, the input files, and the state of each download source.

create or replace view waves.release as
select r.version, r.published_at, r.id = c.release_id as is_current, r.objections, r.forced_because,
    r.settings #>> '{release,comment}' as notice
from store.release as r
cross join store.current_release as c
where r.state = 'published';

-- The loaded files of the kinds that version 1 of the readers could misread. A file whose path has held other bytes
-- since is left out, as it cannot be read again.
create or replace view store.possibly_misread_file as
select f.id, f.name, f.path, f.sha256, f.format, f.subject, f.records, f.options_given, f.reason, f.arrival
from store.input_file as f
where f.status = 'loaded' and f.reader_version < 2 and case
    -- Reduced files ranked as high as the full ones, and so could displace them.
    when f.subject like 'mission %' and (f.format = 'copernicus-l3' or f.name ~ '_[GIO]PR_|_RED_|^reduced_')
        and exists (select from store.displacement where winner = f.id) then true
    when f.format = 'jason-gdr-f' then exists (
        select from store.claim as c join store.source as s on s.id = c.source_id
        where c.file_id = f.id and s.name <> 'GDR-F'
    )
    when f.subject like 'mission %' then f.format in ('track-table', 'rads', 'sentinel3-l2')
    else f.format not in ('ndbc-stdmet', 'ndbc-summary', 'ndbc-stations')
end and not exists (
    select from store.input_file as later
    where (later.path, later.subject, later.status) = (f.path, f.subject, 'loaded') and later.arrival > f.arrival
    and later.sha256 <> f.sha256
);

create or replace view waves.input_file as
select name, sha256, format, status, records, reason, subject, warnings, recorded_at,
    id in (select id from store.possibly_misread_file) as possibly_misread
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
