-- Create the read and ingest roles, and grant their rights. The database's owner runs this. On a server where the
-- owner may not create roles, an administrator can create these two beforehand.
do $$
declare
    name text;
begin
    foreach name in array array['swellmark_read', 'swellmark_ingest'] loop
        begin
            if to_regrole(name) is null then
                execute format('create role %I; grant %I to current_user', name, name);
            end if;
        exception when insufficient_privilege or duplicate_object or unique_violation then
            null;
        end;
    end loop;
end
$$;

do $$
declare
    name text;
begin
    -- Take away what PostgreSQL lets everybody write. An owner without the right to do so only gets a warning.
    execute format('revoke temporary on database %I from public', current_database());
    revoke create on schema public from public;
    revoke execute on function lo_create, lo_creat, lo_from_bytea from public;
    -- This one writes to the log of changes even in a read-only transaction. Its arguments differ between versions.
    for name in
        select oid::regprocedure from pg_proc
        where proname = 'pg_logical_emit_message' and has_function_privilege('public', oid, 'execute')
    loop
        execute format('revoke execute on function %s from public', name);
    end loop;

    for name in select rolname from pg_roles where rolname in ('swellmark_read', 'swellmark_ingest') loop
        execute format('grant usage on schema waves to %I; grant select on all tables in schema waves to %I', name, name);
    end loop;
    if to_regrole('swellmark_ingest') is not null then
        grant usage on schema store to swellmark_ingest;
        grant select on all tables in schema store to swellmark_ingest;
        grant usage on all sequences in schema store to swellmark_ingest;
        grant execute on function store.add_partition to swellmark_ingest;
        grant insert on
            store.load, store.displacement, store.source, store.placement, store.time_axis, store.corrected
        to swellmark_ingest;
        grant insert, update on store.claim, store.deployment, store.node to swellmark_ingest;
        grant insert, update, delete on
            store.input_file, store.altimeter, store.buoy, store.node_year,
            store.source_state, store.delivery, store.announced
        to swellmark_ingest;
    end if;
end
$$;
