-- A cursor takes one statement that returns rows, so text after a semicolon cannot leave the read-only transaction.
create or replace function store.open_query(query text) returns refcursor language plpgsql as $$
declare
    answer refcursor := 'answer';
begin
    open answer no scroll for execute query;
    return answer;
end
$$;

-- On a server where we may not create roles, an administrator can create this one beforehand.
do $$
begin
    if to_regrole('swellmark_read') is null then
        create role swellmark_read;
        grant swellmark_read to current_user;
    end if;
exception when insufficient_privilege or duplicate_object or unique_violation then
    null;
end
$$;

do $$
begin
    if to_regrole('swellmark_read') is not null then
        grant usage on schema waves, store to swellmark_read;
        grant select on all tables in schema waves to swellmark_read;
        -- The *_at functions run with their caller's rights, or the planner could not use an index through them.
        grant select on store.altimeter_offered, store.hindcast_offered to swellmark_read;
    end if;
end
$$;
