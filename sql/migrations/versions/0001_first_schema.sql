create extension if not exists postgis;
create schema waves;

create table store.views_digest (digest text not null);
insert into store.views_digest values ('');

-- Files and loads. A record belongs to the load that brought it (added_in) until another retires it
-- (retired_in). A release names the last load that it holds: its horizon.

create table store.input_file (
    id bigserial primary key,
    name text not null,
    path text not null,
    sha256 text,
    status text not null check (status in ('loaded', 'rejected', 'withdrawn')),
    reason text,
    format text,
    subject text,
    records bigint not null default 0,
    warnings text[] not null default '{}',
    options_given jsonb,
    options_used jsonb,
    qc jsonb,
    finality smallint,
    produced timestamptz,
    period_kind text,
    arrival bigint, -- breaks ties: its id, or that of its first reading
    incomplete boolean not null default false, -- it lost values to a file that has been withdrawn
    added_in integer,
    retired_in integer,
    recorded_at timestamptz not null default now()
);
create index on store.input_file (sha256);
create index on store.input_file (path) where status = 'rejected';

create index on store.input_file (path, subject) where status = 'loaded';

-- Which file's values gave way to which. It has no foreign key, as loads would wait on each other for it.
create table store.displacement (winner bigint not null, loser bigint not null);
create index on store.displacement (winner);

create table store.load (
    id serial primary key,
    file_id bigint not null references store.input_file deferrable initially deferred
);
create index on store.load (file_id);

-- Sources, and what has come from each.

create table store.source_state (
    name text primary key,
    kind text not null,
    feeds text not null,
    stale_days double precision not null,
    first_checked_at timestamptz not null default now(),
    checked_at timestamptz not null default now(),
    error text,
    not_before timestamptz, -- the provider asked us to stay away until then
    notes jsonb not null default '{}'
);

create table store.delivery (
    source text not null,
    key text collate "C" not null,
    version text,
    sha256 text,
    size bigint not null,
    arrival bigint not null, -- its place in the order of input files
    arrived_at timestamptz not null default now(),
    ingested_with text, -- a digest of the options; NULL until it is loaded
    rejection text,
    primary key (source, key)
);
create index on store.delivery (arrival);

create table store.failure (
    job text not null,
    run text not null,
    step text not null,
    message text not null,
    primary key (job, run, step)
);

-- The standing alerts of which the webhook has been told.
create table store.announced (digest text primary key);

-- The last scheduled run to have had its turn at the candidate, unless a command has had one since.
create table store.turn (run text, renewed_at timestamptz);
insert into store.turn values (null, null);

-- Altimeters.

create table store.source (
    id smallserial primary key,
    mission text not null,
    name text not null,
    unique (mission, name)
);

-- Widest columns first, so that none is padded. The smallints after the flags are packed as in IMOS files.
create table store.altimeter (
    time timestamptz not null,
    added_in integer not null,
    retired_in integer,
    lat real not null,
    lon real not null,
    coast_km real not null,
    hs_raw real,
    hs_provider real,
    wind_raw real,
    wind_provider real,
    sigma0 real,
    source_id smallint not null,
    hs_flag smallint not null,
    wind_flag smallint not null,
    hs_count smallint,
    hs_std smallint,
    sigma0_flag smallint,
    sigma0_count smallint,
    sigma0_std smallint,
    hs_c smallint,
    hs_c_flag smallint,
    hs_c_count smallint,
    hs_c_std smallint,
    sigma0_c smallint,
    sigma0_c_flag smallint,
    sigma0_c_count smallint,
    sigma0_c_std smallint,
    model_wind_east smallint,
    model_wind_north smallint,
    elevation smallint,
    coast_provider smallint,
    hs_given "char" not null, -- the flag that the file gave, from which QC can start again
    wind_given "char" not null,
    hs_reason "char" not null, -- why it is not usable: a number of flags.Reason
    wind_reason "char" not null,
    mission text not null
) partition by list (mission);
create index on store.altimeter using gist ((st_makepoint(lon, lat)::geography(point, 4326)));
create index on store.altimeter using brin (added_in, time) with (pages_per_range = 32, autosummarize = on);

-- The times that an altimeter file speaks for, including those at which it has no usable record.
create table store.claim (
    file_id bigint not null references store.input_file,
    added_in integer not null,
    retired_in integer,
    mission text not null,
    source_id smallint not null references store.source,
    cell integer,
    extent tstzrange not null,
    spans tstzmultirange not null,
    provides text[] not null,
    keeps_flags boolean not null,
    primary key (file_id, added_in)
);
create index on store.claim using gist (extent) where cell is null;
create index on store.claim (mission, cell);

-- Buoys.

create table store.buoy (
    time timestamptz not null,
    file_id bigint not null,
    added_in integer not null,
    retired_in integer,
    hs real,
    tp real,
    tm real,
    dir real,
    wind real,
    wind_dir real,
    hs_flag smallint not null,
    wind_flag smallint not null,
    hs_given smallint not null,
    wind_given smallint not null,
    station text not null
);
create index on store.buoy (station, time);

-- What each file says of where a station was.
create table store.placement (
    file_id bigint not null references store.input_file,
    station text not null,
    start timestamptz,
    stop timestamptz,
    lat double precision,
    lon double precision,
    anemometer_m double precision,
    depth_m double precision,
    from_history boolean not null,
    wind_at_10_m_unless_known boolean not null
);
create index on store.placement (station);

-- The placements resolved: for each station with records, periods that cover all time once.
create table store.deployment (
    station text not null,
    during tstzrange not null,
    added_in integer not null,
    retired_in integer,
    lat double precision,
    lon double precision,
    position_assumed boolean not null,
    coast_km double precision,
    depth_m double precision,
    anemometer_m double precision,
    wind_factor double precision,
    geog geography(point, 4326) generated always as (st_makepoint(lon, lat)::geography) stored
);
create index on store.deployment (station);
create index on store.deployment using gist (geog);

-- Hindcasts.

create table store.node (
    id serial primary key,
    hindcast text not null,
    name text not null,
    lat double precision not null,
    lon double precision not null,
    depth_m double precision,
    depth_file_id bigint,
    period_kind text,
    geog geography(point, 4326) generated always as (st_makepoint(lon, lat)::geography) stored,
    unique (hindcast, name)
);
create index on store.node using gist (geog);

create table store.time_axis (
    id serial primary key,
    hindcast text not null,
    digest text not null,
    times timestamptz[] not null,
    unique (hindcast, digest)
);

-- NaN is a missing value. `origins` has, by variable, runs of [file id, length]; 0 is no file.
create table store.node_year (
    id bigserial primary key,
    node_id integer not null references store.node,
    year smallint not null,
    axis_id integer not null references store.time_axis,
    added_in integer not null,
    retired_in integer,
    origins jsonb not null,
    step_loads integer[], -- the last load that changed each step; NULL where it is added_in for all
    hs real[],
    tp real[],
    tm real[],
    dir real[],
    wind real[],
    wind_dir real[]
);
create index on store.node_year (node_id, year);
create index on store.node_year (year, axis_id);
-- Trying to compress floats takes far longer than storing them.
alter table store.node_year
    alter hs set storage external, alter tp set storage external, alter tm set storage external,
    alter dir set storage external, alter wind set storage external, alter wind_dir set storage external;

-- Fits. A row never changes, and its digest covers all that it was made from.

create table store.calibration (
    id serial primary key,
    digest text not null unique,
    source_id smallint not null references store.source,
    variable text not null,
    valid tstzrange not null default '(,)',
    origin text not null check (origin in ('buoys', 'crossovers', 'provider', 'none')),
    note text not null,
    slope double precision,
    intercept double precision,
    sigma0_offset double precision,
    wind_model double precision[] check (cardinality(wind_model) = 6),
    drift_from timestamptz,
    drift_years double precision,
    drift double precision[] check (cardinality(drift) <= 5),
    tail_from double precision,
    tail double precision[] check (cardinality(tail) = 3),
    matchups integer not null default 0,
    stations integer not null default 0,
    fitted_from double precision,
    fitted_to double precision,
    held_out text,
    rmse_raw double precision,
    rmse_provider double precision,
    rmse_held_out double precision,
    bias_held_out double precision,
    crossovers integer not null default 0,
    chain text[] not null default '{}',
    uncertainty double precision[] check (cardinality(uncertainty) = 4),
    uncertainty_method text,
    check ((sigma0_offset is null) = (wind_model is null)),
    check ((drift_from is null) = (drift is null)),
    check ((tail_from is null) = (tail is null))
);

-- A calibration's pairs. For a crossover, the station is the other mission and the buoy's value is that mission's.
create table store.matchup (
    calibration_id integer not null references store.calibration,
    station text not null,
    time timestamptz not null,
    lat double precision not null,
    lon double precision not null,
    altimeter_value double precision not null,
    provider_value double precision,
    buoy_value double precision not null,
    points integer not null,
    distance_km double precision not null,
    outlier boolean not null,
    sigma0 double precision,
    held_out_value double precision,
    is_crossover boolean not null
);
create index on store.matchup (calibration_id, station);

create table store.cross_validation (
    id serial primary key,
    digest text not null unique,
    mission text not null,
    reference text not null,
    variable text not null,
    crossovers integer not null,
    bias double precision not null,
    rmse double precision not null,
    scatter_index double precision not null,
    correlation double precision,
    slope double precision,
    intercept double precision,
    used_in_fit boolean not null,
    uncalibrated boolean not null,
    details jsonb not null
);

-- Results of long searches, by a digest of all that they depend on. Any row may be deleted.
create table store.found (
    topic text not null,
    inputs text not null,
    columns bytea not null,
    id bigserial,
    primary key (topic, inputs)
);
alter table store.found alter columns set storage external;

-- `fit` is as `swellmark fit` saves it. The columns after it repeat what the views need for every value.
create table store.correction (
    id serial primary key,
    digest text not null unique,
    node_id integer not null references store.node,
    variable text not null,
    method text not null,
    origin text not null,
    observations jsonb not null,
    pass_minutes integer[] not null,
    altimeters_independent boolean,
    fit jsonb not null,
    highest real[] not null,
    highest_of_all real,
    shift real not null,
    years smallint[] not null,
    level double precision[] not null,
    low double precision[] not null,
    high double precision[] not null
);

-- What each node was last fitted from, so that an unchanged one is skipped. It can be rebuilt.
create table store.own_correction (
    node_id integer not null references store.node,
    variable text not null,
    inputs text not null,
    correction_id integer not null references store.correction,
    too_few_pairs boolean not null,
    settled_from text,
    settled_id integer references store.correction,
    primary key (node_id, variable)
);

create table store.corrected (
    node_year_id bigint not null references store.node_year on delete cascade,
    correction_id integer not null references store.correction,
    series real[] not null,
    primary key (node_year_id, correction_id)
);
alter table store.corrected alter series set storage external;

create table store.climate (
    id serial primary key,
    digest text not null unique,
    hindcast text not null,
    summary jsonb not null
);

create table store.climate_month (
    climate_id integer not null references store.climate on delete cascade,
    node_id integer not null references store.node,
    month smallint not null,
    mean_raw real, std_raw real, mu_raw real, sigma_raw real, p90_raw real, p95_raw real, p99_raw real,
    mean real, std real, mu real, sigma real, p90 real, p95 real, p99 real, misfit real, p_value real,
    primary key (climate_id, node_id, month)
);

-- A coastal study's results. Its files are kept as they were written, so that a release needs no wave model.
create table store.study (
    id serial primary key,
    digest text not null unique,
    name text not null,
    summary jsonb not null
);

create table store.study_file (
    study_id integer not null references store.study on delete cascade,
    name text collate "C" not null,
    about jsonb not null,
    primary key (study_id, name)
);

create table store.study_piece (
    study_id integer not null references store.study on delete cascade,
    name text collate "C" not null,
    number integer not null,
    content bytea not null,
    primary key (study_id, name, number)
);
alter table store.study_piece alter content set storage external;

create table store.coastal_point (
    study_id integer not null references store.study on delete cascade,
    point text not null,
    lat double precision not null,
    lon double precision not null,
    depth_m real, hs_error real, tp_error real, dir_error real, lee_share real,
    geog geography(point, 4326) generated always as (st_makepoint(lon, lat)::geography) stored,
    primary key (study_id, point)
);

create table store.coastal_year (
    study_id integer not null references store.study on delete cascade,
    point text not null,
    year smallint not null,
    times timestamptz[] not null,
    hs real[] not null, tp real[] not null, dir real[] not null, tm real[] not null,
    outside boolean[] not null,
    primary key (study_id, point, year)
);
alter table store.coastal_year
    alter hs set storage external, alter tp set storage external, alter dir set storage external,
    alter tm set storage external;

-- Releases. The steps write their fits to the candidate, and publish copies its pins to a new row.
-- The empty release is current until the first is published.

create table store.release (
    id serial primary key,
    state text not null check (state in ('empty', 'candidate', 'pending', 'published', 'pruned')),
    horizon integer not null default 0,
    settings jsonb not null default '{}',
    version text unique,
    published_at timestamptz,
    manifest_sha256 text,
    objections text[] not null default '{}', -- the gate's; on the candidate, why it was last held
    forced_because text,
    odd_buoys jsonb not null default '[]',
    software jsonb not null default '{}' -- the versions on which its bytes depend
);
insert into store.release (id, state) values (-1, 'empty'), (0, 'candidate');

create table store.current_release (
    release_id integer not null references store.release,
    in_place boolean not null default true -- false until the files have followed
);
create unique index on store.current_release ((true));
insert into store.current_release values (-1);

create table store.release_calibration (
    release_id integer not null references store.release on delete cascade,
    calibration_id integer not null references store.calibration,
    primary key (release_id, calibration_id)
);

create table store.release_cross_validation (
    release_id integer not null references store.release on delete cascade,
    cross_validation_id integer not null references store.cross_validation,
    primary key (release_id, cross_validation_id)
);

create table store.release_correction (
    release_id integer not null references store.release on delete cascade,
    node_id integer not null references store.node,
    variable text not null,
    correction_id integer not null references store.correction,
    primary key (release_id, node_id, variable)
);

create table store.release_climate (
    release_id integer not null references store.release on delete cascade,
    climate_id integer not null references store.climate,
    primary key (release_id, climate_id)
);

create table store.release_study (
    release_id integer not null references store.release on delete cascade,
    study_id integer not null references store.study,
    named text not null, -- its path in the settings
    nodes integer[] not null,
    forcing text, -- a digest of those nodes' years and corrections when it ran
    primary key (release_id, study_id)
);

-- `part_state` covers all that the file's mission or node was made from, and `content` the file's own values.
create table store.release_file (
    release_id integer not null references store.release on delete cascade,
    part text not null,
    part_state text not null,
    path text collate "C" not null,
    content text not null,
    sha256 text not null,
    size bigint not null,
    records bigint not null,
    lat double precision, -- of a cell's south-west corner, or of a node
    lon double precision,
    north double precision,
    east double precision,
    first_time timestamptz,
    last_time timestamptz,
    primary key (release_id, path)
);
create index on store.release_file (release_id, part);

-- Its files other than data, in zlib pieces.
create table store.release_paper (
    release_id integer not null,
    path text collate "C" not null,
    number integer not null,
    content bytea not null,
    primary key (release_id, path, number),
    foreign key (release_id, path) references store.release_file on delete cascade
);

-- What was known of each node, which a later load can change.
create table store.release_node (
    release_id integer not null references store.release on delete cascade,
    node_id integer not null references store.node,
    depth_m double precision,
    period_kind text,
    primary key (release_id, node_id)
);
